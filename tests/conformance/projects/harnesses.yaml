# The fuzz harnesses that come in the projects' own tarballs, built as each project says to.
#   build    the commands. OSS-Fuzz's variables are set: CFLAGS, CXXFLAGS and LIB_FUZZING_ENGINE
#   needs    a project that is built first, in the folder beside this one
#   fuzzers  for each binary, its arguments for cup-fuzz
#   edges    how many edges each must reach, to show that the library's code is tested: half of
#            those of a measured run, or else 100
#   bugs     real bugs that a run may find: their `kind`, the `function` they are in, and the `reason`

expat:
  build: |
    cmake -S expat -B build -DEXPAT_BUILD_FUZZERS=ON -DEXPAT_OSSFUZZ_BUILD=ON
    make -C build xml_parse_fuzzer_UTF-8 xml_parsebuffer_fuzzer_UTF-16LE
  fuzzers:
    build/fuzz/xml_parse_fuzzer_UTF-8: ''
    build/fuzz/xml_parsebuffer_fuzzer_UTF-16LE: ''
  edges: 1500

cmark:
  build: |
    cmake -B build -DCMARK_LIB_FUZZER=ON -DCMAKE_LIB_FUZZER_PATH="$LIB_FUZZING_ENGINE"
    make -C build cmark-fuzz
  fuzzers:
    build/src/cmark-fuzz: --dict test/fuzzing_dictionary
  edges: 2600

pcre2:
  build: |
    ./configure --enable-fuzz-support --disable-shared
    make src/pcre2_chartables.c libpcre2-8.la .libs/libpcre2-fuzzsupport.a
    $CC $CFLAGS $LIB_FUZZING_ENGINE .libs/libpcre2-fuzzsupport.a .libs/libpcre2-8.a -o pcre2_fuzzer
  fuzzers:
    pcre2_fuzzer: ''
  edges: 2600

# The harness of json-c 0.16 is left out: it uses an undeclared variable, and does not compile.

jansson:
  build: |
    cmake -B build && make -C build jansson
    $CXX $CXXFLAGS -Ibuild/include test/ossfuzz/json_load_dump_fuzzer.cc $LIB_FUZZING_ENGINE build/lib/libjansson.a -o json_load_dump_fuzzer
  fuzzers:
    json_load_dump_fuzzer: ''
  edges: 330

# Here the code under test is in a shared library.
jsoncpp:
  build: |
    cmake -B build && make -C build jsoncpp_lib
    $CXX $CXXFLAGS -Iinclude src/test_lib_json/fuzz.cpp $LIB_FUZZING_ENGINE -Lbuild/lib -Wl,-rpath,"$PWD/build/lib" -ljsoncpp -o jsoncpp_fuzzer
  fuzzers:
    jsoncpp_fuzzer: --dict src/test_lib_json/fuzz.dict
  edges: 350

zlib:
  build: ./configure --static && make libz.a

libpng:
  needs: zlib
  build: |
    zlib=$PWD/../zlib
    ./configure --disable-shared CPPFLAGS="-I$zlib" LDFLAGS="-L$zlib" && make pnglibconf.h libpng16.la
    $CXX $CXXFLAGS -std=c++11 -I. contrib/oss-fuzz/libpng_read_fuzzer.cc $LIB_FUZZING_ENGINE .libs/libpng16.a -L"$zlib" -lz -o libpng_read_fuzzer
  fuzzers:
    libpng_read_fuzzer: --dict contrib/oss-fuzz/png.dict --corpus contrib/pngsuite
  edges: 770

cjson:
  build: SRC=$PWD/.. OUT=$PWD bash -eu fuzzing/ossfuzz.sh
  fuzzers:
    cjson_read_fuzzer: ''
  edges: 160

lz4:
  build: make -C ossfuzz decompress_frame_fuzzer round_trip_stream_fuzzer
  fuzzers:
    ossfuzz/decompress_frame_fuzzer: ''
    ossfuzz/round_trip_stream_fuzzer: ''
  edges: 230

pugixml:
  build: make BUILD=build build/fuzz_parse build/fuzz_xpath
  fuzzers:
    build/fuzz_parse: --dict tests/fuzz_parse.dict --corpus tests/data_fuzz_parse
    build/fuzz_xpath: --dict tests/fuzz_xpath.dict --corpus tests/data_fuzz_xpath
  edges: 230

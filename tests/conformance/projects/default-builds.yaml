# Each project is the source of the same name in config/sources.yaml.
#   needs     a project that is built first, in the folder beside this one
#   build     its default commands
#   makes     files that must come out instrumented
#   assembly  a file that must come out with translated assembly
#   test      the command that runs its tests
#   runner    the format of that command's output (results.ts)
#   passed    how many tests passed when that was measured. Without it, at least one must
#   failures  a pattern for the `output` of the tests that may fail, the `reason`, and the names of
#             the `tests` where the output does not show enough
#   uses      failures that only the second build has, each with a pattern for its `report` too

zlib:
  build: ./configure --prefix="$PWD/installed" && make && make install
  makes: [installed/lib/libz.so]
  test: make check
  runner: status
  passed: 1

libpng:
  needs: zlib
  build: |
    zlib=$PWD/../zlib/installed
    ./configure CPPFLAGS="-I$zlib/include" LDFLAGS="-L$zlib/lib -Wl,-rpath,$zlib/lib" && make
  makes: [.libs/libpng16.so]
  test: make check VERBOSE=1
  runner: automake
  passed: 32
  uses:
    - tests: tests/pngtest-all
      output: Segmentation fault
      report: 'allocated here:\n.* in png_malloc_base .*\n.* in png_malloc .*\n.* in test_one_file '
      reason: >-
        Real, and Valgrind agrees. pngtest reads a row of one bit into a block from malloc, and
        compresses the whole byte.

expat:
  build: cmake -S expat -B build && make -C build
  makes: [build/libexpat.so]
  test: &ctest ctest --test-dir build --output-on-failure
  runner: ctest
  passed: 2

cmark:
  build: &cmake cmake -B build && make -C build
  makes: [build/src/libcmark.so]
  test: *ctest
  runner: ctest
  passed: 5
  failures:
    - tests: spectest_library pathological_tests_library roundtriptest_library entity_library
      output: CDLL\(libpath\)[^]*OSError
      reason: >-
        A documented limit. They load libcmark.so into the system's Python, which is a program for
        glibc.

pcre2:
  build: ./configure && make
  makes: [.libs/libpcre2-8.so, .libs/libpcre2-posix.so]
  test: make check VERBOSE=1
  runner: automake
  passed: 2
  failures:
    - tests: RunGrepTest
      output: '\+\+\+ testtrygrep.*\n@@.*\n( .*\n)+-pcre2grep: Failed to set locale badlocale.*\n-RC=2\n\+RC=1\n( .*\n)+FAIL'
      reason: A documented limit. One case expects setlocale to refuse a name, and musl accepts any.

json-c:
  # Plain clang 19 needs this option too: json_util.c declares a function without a prototype.
  build: cmake -B build -DDISABLE_WERROR=ON && make -C build
  makes: [build/libjson-c.so]
  # The tests run under Valgrind if they find it.
  test: USE_VALGRIND=0 ctest --test-dir build --output-on-failure
  runner: ctest
  # The read below needs an aligned key, and the link decides where a string literal lies. So a few
  # tests pass in one build and fail in the next: 14 or 15 here, and 122 or 124 of jansson's, passed.
  passed: 14
  failures: &reads-past-keys
    - output: 'buffer-overflow: read of 4 bytes.*\n.*#0 \S+ in hashlittle '
      reason: >-
        A real read out of bounds. The hash function loads a key's last word whole, and masks it. It
        does not with -fsanitize=address, and ../address-sanitizer.test.ts passes every test that way.

jansson:
  build: *cmake
  makes: [build/lib/libjansson.a]
  test: *ctest
  runner: ctest
  passed: 122
  failures: *reads-past-keys

libuv:
  build: *cmake
  makes: [build/libuv.so, build/uv_run_tests]
  # The tests that address another host, a multicast group or a name server are left out. The rest
  # listen on fixed ports, so they get a network namespace, which has only the loopback interface.
  # Root gives up its right to write to any file, since one test expects a refusal.
  test: |
    outside='tcp_close_while_connecting|tcp_connect_timeout|udp_connect6?|udp_send_hang_loop|udp_multicast_.*'
    outside="$outside|tcp_bind6?_error_addrnotavail.*"
    names='getaddrinfo_fail.*|getnameinfo_basic_ip6|threadpool_cancel_getaddrinfo'
    export UV_RUN_AS_ROOT=1 UV_TEST_TIMEOUT_MULTIPLIER=4
    build/uv_run_tests --list | cut -d' ' -f1 | grep -Evx "$outside|$names" >chosen
    if [ "$(id -u)" != 0 ]; then as_root=--map-root-user; fi
    unshare --net $as_root sh -ec 'ip link set lo up
      for name in $(cat chosen); do setpriv --bounding-set -dac_override build/uv_run_tests $name || :; done'
  runner: tap
  # One more passes as root, in a folder that the user `nobody` may enter.
  passed: 387
  uses:
    - tests: fs_partial_read fs_partial_write
      output: exit code 11
      report: 'allocated here:\n.* in test_fs_partial '
      reason: Real, and Valgrind agrees. The tests write blocks from malloc to a pipe, unfilled.

googletest:
  build: |
    programs="googletest-death-test-test gtest-death-test_ex_catch_test googletest-port-test"
    cmake -B build -Dgtest_build_tests=ON
    make -C build gtest_main gmock_main $programs
  makes: [build/lib/libgtest.a, build/lib/libgmock.a]
  test: for program in build/googletest/*[-_]test; do $program; done
  runner: googletest
  passed: 126

jsoncpp:
  build: *cmake
  makes: [build/lib/libjsoncpp.so]
  test: *ctest
  runner: ctest
  passed: 3

fribidi:
  build: meson setup build -Ddocs=false && ninja -C build
  makes: [build/lib/libfribidi.so]
  test: ninja -C build test
  runner: meson
  passed: 8

gzip:
  build: ./configure && make
  makes: [gzip]
  test: make check VERBOSE=1
  runner: automake
  passed: 26

# The makefiles of Lua, LPeg and bzip2 name gcc, so CC has to be an argument.
lua:
  build: make CC="$CC"
  makes: [src/lua]
  # Lua's tarball has no tests, so workloads.test.ts compares its results with those of clang's build.
  test: make test
  runner: status
  passed: 1

lpeg:
  needs: lua
  build: make CC="$CC" LUADIR=../lua/src
  makes: [lpeg.so]
  test: ../lua/src/lua test.lua
  runner: status
  passed: 1

bzip2:
  build: make CC="$CC"
  makes: [bzip2]
  test: make CC="$CC" check
  runner: status
  passed: 1

lz4:
  build: make
  makes: [lib/liblz4.so, lz4]
  test: make check
  runner: status
  passed: 1

libyaml:
  build: *cmake
  makes: [build/libyaml.a]
  test: *ctest
  runner: ctest
  passed: 2

cjson:
  build: *cmake
  makes: [build/libcjson.so]
  test: *ctest
  runner: ctest
  passed: 19

tinyxml2:
  build: *cmake
  makes: [build/libtinyxml2.a]
  test: *ctest
  runner: ctest
  passed: 1

libogg:
  build: ./configure && make
  makes: [src/.libs/libogg.so]
  test: make check
  runner: status
  passed: 1

serd:
  build: meson setup build && ninja -C build
  makes: [build/libserd-0.so, build/serdi]
  test: meson test -C build --print-errorlogs --timeout-multiplier 10
  runner: meson
  passed: 43

lmdb:
  # Its makefile names gcc.
  build: make -C libraries/liblmdb CC="$CC"
  makes: [libraries/liblmdb/liblmdb.so, libraries/liblmdb/mtest]
  test: make -C libraries/liblmdb CC="$CC" test
  runner: status
  passed: 1

pugixml:
  build: make BUILD=build
  makes: [build/test]
  test: make BUILD=build test
  runner: status
  passed: 1

pbzip2:
  needs: bzip2
  # Plain clang 19 needs this option too: there is no space between a string and PRIuMAX.
  build: CPATH=../bzip2 LIBRARY_PATH=../bzip2 make CXX="$CXX -Wno-reserved-user-defined-literal"
  makes: [pbzip2]
  # It has no tests, so four threads compress and expand a file of several blocks.
  test: |
    cat ../bzip2/sample?.ref >plain
    ./pbzip2 -p4 -b1 -c plain >packed.bz2
    ../bzip2/bzip2 -dc packed.bz2 | cmp - plain
    ./pbzip2 -p4 -dc packed.bz2 >unpacked
    cmp unpacked plain
  runner: status
  passed: 1

# These two are configured by default, but only the programs that the chosen tests need are built.
libjpeg-turbo:
  build: cmake -B build && make -C build
  makes: [build/libjpeg.so]
  assembly: build/libjpeg.so
  test: ctest --test-dir build --output-on-failure
  runner: ctest
  passed: 310

zstd:
  build: make zstd
  makes: [programs/zstd]
  assembly: programs/zstd
  test: make check
  runner: status
  passed: 1

# Upstream sources, fetched on first use and kept in the cache. Each comes from the first of:
#   override  an environment variable that names a local tarball
#   debian    a source package from the machine's own apt mirror, whose `file` is taken
#   url       the project's own release
# A tarball must match `sha256`, or `urlSha256` where Debian has repacked the release. With
# `contains`, a local one may differ if it holds that text.

musl:
  override: CUP_MUSL_TARBALL
  debian: musl
  file: musl_1.2.3.orig.tar.gz
  url: https://musl.libc.org/releases/musl-1.2.3.tar.gz
  sha256: 7d5b0b6062521e4627e099e4c9dc8248d32a30285e959b7eecaa780cf8cfd4a4

llvm:
  override: CUP_LLVM_TARBALL
  contains: { path: libcxx/include/__config, text: '_LIBCPP_VERSION 19' }
  debian: llvm-toolchain-19
  file: llvm-toolchain-19_19.1.7.orig.tar.xz
  sha256: ae498f3bc58ae2d9f64ef5f0c035c4240152bf015a5b7738b15c22e93bdc97ce
  url: https://github.com/llvm/llvm-project/releases/download/llvmorg-19.1.7/llvm-project-19.1.7.src.tar.xz
  urlSha256: 82401fea7b79d0078043f7598b835284d6650a75b93e64b6f761ea7b63097501

# The rest serve only tests and benchmarks.

bzip2:
  debian: bzip2
  file: bzip2_1.0.8.orig.tar.gz
  sha256: ab5a03176ee106d3f0fa90e381da478ddae405918153cca248e682cd0c4a2269

cjson:
  debian: cjson
  file: cjson_1.7.15.orig.tar.gz
  sha256: 5308fd4bd90cef7aa060558514de6a1a4a0819974a26e6ed13973c5f624c24b2

cmark:
  debian: cmark
  file: cmark_0.30.2.orig.tar.gz
  sha256: 6c7d2bcaea1433d977d8fed0b55b71c9d045a7cdf616e3cd2dce9007da753db3

expat:
  debian: expat
  file: expat_2.5.0.orig.tar.gz
  sha256: ab00ee05c7067fd10a35c5d2a4922ebba746ddd50ff83b79c828da17bbdf1757

fribidi:
  debian: fribidi
  file: fribidi_1.0.8.orig.tar.bz2
  sha256: 94c7b68d86ad2a9613b4dcffe7bbeb03523d63b5b37918bdf2e4ef34195c1e6c

googletest:
  debian: googletest
  file: googletest_1.12.1.orig.tar.gz
  sha256: 81964fe578e9bd7c94dfdb09c8e4d6e6759e19967e397dbea48d1c10e45d0df2

gzip:
  debian: gzip
  file: gzip_1.12.orig.tar.xz
  sha256: ce5e03e519f637e1f814011ace35c4f87b33c0bbabeec35baf5fbd3479e91956

jansson:
  debian: jansson
  file: jansson_2.14.orig.tar.gz
  sha256: c739578bf6b764aa0752db9a2fdadcfe921c78f1228c7ec0bb47fa804c55d17b

json-c:
  debian: json-c
  file: json-c_0.16.orig.tar.gz
  sha256: 3ecaeedffd99a60b1262819f9e60d7d983844073abc74e495cb822b251904185

jsoncpp:
  debian: libjsoncpp
  file: libjsoncpp_1.9.5.orig.tar.gz
  sha256: f409856e5920c18d0c2fb85276e24ee607d2a09b5e7d5f0a371368903c275da2

libjpeg-turbo:
  debian: libjpeg-turbo
  file: libjpeg-turbo_2.1.5.orig.tar.gz
  sha256: 254f3642b04e309fee775123133c6464181addc150499561020312ec61c1bf7c

libogg:
  debian: libogg
  file: libogg_1.3.5.orig.tar.xz
  sha256: c4d91be36fc8e54deae7575241e03f4211eb102afb3fc0775fbbc1b740016705

libpng:
  debian: libpng1.6
  file: libpng1.6_1.6.39.orig.tar.gz
  sha256: a00e9d2f2f664186e4202db9299397f851aea71b36a35e74910b8820e380d441

libuv:
  debian: libuv1
  file: libuv1_1.44.2.orig.tar.gz
  sha256: d79b4b06ef04be85fb890bf39d55942cc64c2e15fd14eaa32dae5dce94485484

libyaml:
  debian: libyaml
  file: libyaml_0.2.5.orig.tar.gz
  sha256: fa240dbf262be053f3898006d502d514936c818e422afdcf33921c63bed9bf2e

lmdb:
  debian: lmdb
  file: lmdb_0.9.24.orig.tar.gz
  sha256: 8e7200fdc9bb09b0cfad1d4eee8b20d539e43fe05c7ef9406247d64659c4a480

lpeg:
  debian: lua-lpeg
  file: lua-lpeg_1.0.2.orig.tar.gz
  sha256: 48d66576051b6c78388faad09b70493093264588fcd0f258ddaab1cdd4a15ffe

lua:
  debian: lua5.4
  file: lua5.4_5.4.4.orig.tar.gz
  sha256: 164c7849653b80ae67bec4b7473b884bf5cc8d2dca05653475ec2ed27b9ebf61

lz4:
  debian: lz4
  file: lz4_1.9.4.orig.tar.gz
  sha256: 0b0e3aa07c8c063ddf40b082bdf7e37a1562bda40a0ff5272957f3e987e0e54b

pbzip2:
  debian: pbzip2
  file: pbzip2_1.1.13.orig.tar.gz
  sha256: bca3d7b50e4e5f963c82cb9626bb72e4062d83bc2b8b028eee22efdcda972b9b

pcre2:
  debian: pcre2
  file: pcre2_10.42.orig.tar.gz
  sha256: c33b418e3b936ee3153de2c61cc638e7e4fe3156022a5c77d0711bcbb9d64f1f

pugixml:
  debian: pugixml
  file: pugixml_1.13.orig.tar.gz
  sha256: 5c5ad5d7caeb791420408042a7d88c2c6180781bf218feca259fd9d840a888e1

serd:
  debian: serd
  file: serd_0.30.16.orig.tar.xz
  sha256: f50f486da519cdd8d03b20c9e42414e459133f5a244411d8e63caef8d9ac9146

sqlite:
  debian: sqlite3
  file: sqlite3_3.40.1.orig.tar.xz
  sha256: aaa776260ab4dc976db34aa7891819484c8676b5b2783123ebc6301e2ca5d655

stb:
  debian: libstb
  file: libstb_0.0~git20220908.8b5f1f3+ds.orig.tar.xz
  sha256: 6949c8ff9f86d982cff1b384f1301a731cbaf3b3fa4d1728c7b48a02386d31d8

tinyxml2:
  debian: tinyxml2
  file: tinyxml2_9.0.0+dfsg.orig.tar.xz
  sha256: 96510f47a5db537f70dff3e83dd71fd2180cbba4aa76c589a549467e7f34bc9b

zlib:
  debian: zlib
  file: zlib_1.2.13.dfsg.orig.tar.bz2
  sha256: 71feb7947e3c00ef125f83b79a4e529bde31171e5babe48b391f06758d1ab0a1

zstd:
  debian: libzstd
  file: libzstd_1.5.4+dfsg2.orig.tar.xz
  sha256: 8cf4bbb65e77ec348d052c8d6230eba66d435bddf64c8b5be2fcb16880c19953

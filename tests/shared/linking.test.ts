// The ways in which build systems make shared libraries, and link against them.
import { expect, test } from '@jest/globals';
import { scratchFolder } from '../scratch.js';
import { runScript } from '../toolchain/shell.js';

const root = scratchFolder();
const FILES = {
  'answer.c': `int parts[] = {40, 2};
    __attribute__((noinline)) int first(void) { return parts[0]; }
    int answer(void) { return first() + parts[1]; }`,
  'main.c': '#include <stdio.h>\nint answer(void);\nint main(void) { printf("%d\\n", answer()); }',
};
const LIBRARY = 'cup-cc -shared -fPIC answer.c -o libanswer.so';
const IS_STATIC = '! llvm-readelf -d a.out | grep NEEDED';

const shell = (script, more = {}) => runScript(root, script, { ...FILES, ...more });

async function prints(expected, script, more = {}) {
  const { stdout, stderr, exitCode } = await shell(script, more);
  expect({ stdout, stderr, exitCode }).toEqual({ stdout: expected, stderr: '', exitCode: 0 });
}

test('sonames, rpaths with $ORIGIN, and LD_LIBRARY_PATH, which comes first', () =>
  prints(
    '42\n43',
    `mkdir bin lib other; cup-cc -c -fPIC answer.c
    cup-cc -shared answer.o -Wl,-soname,libanswer.so.1 -Wl,--no-undefined -lm -o lib/libanswer.so.1.0
    ln -s libanswer.so.1.0 lib/libanswer.so.1; ln -s libanswer.so.1 lib/libanswer.so
    cup-cc main.c -Llib -Wl,--as-needed -lanswer '-Wl,-rpath,$ORIGIN/../lib' -o bin/main
    (cd /; "$OLDPWD/bin/main")
    sed s/40/41/ answer.c | cup-cc -shared -x c - -o other/libanswer.so.1
    LD_LIBRARY_PATH=/usr/lib:other bin/main`,
  ));

test("libtool's way, with a library that needs another", () =>
  prints(
    '42',
    `${LIBRARY}; echo 'int first(void); int twice(void) { return first() * 2; }' >twice.c
    echo 'int twice(void); int answer(void) { return twice() - 38; }' >top.c
    cup-cc -w -shared -nostdlib -fPIC twice.c -L. -lanswer -lc -lgcc_s "-Wl,-rpath,$PWD" -o libtwice.so
    cup-cc main.c top.c ./libtwice.so; ./a.out`,
  ));

test('version scripts and hidden visibility hide symbols, and nothing of the runtime', () =>
  prints(
    'answer@@V1\n42',
    `echo 'V1 { global: answer; local: *; };' >map; echo '{ local: *; };' >none
    ${LIBRARY} -Wl,--version-script=map,--gc-sections,-z,now,-z,pack-relative-relocs -s
    llvm-nm -D --defined-only -j libanswer.so
    cup-cc main.c ./libanswer.so -Wl,--version-script=none,--gc-sections,--exclude-libs,ALL; ./a.out`,
  ));

test('as with GNU ld, a version script may name absent symbols, and __start_ keeps a section', () =>
  prints(
    '42',
    `echo 'V1 { global: answer; absent; };' >map
    cat >answer.c <<'END'
      __attribute__((used, section("answers"))) static const int entry = 42;
      extern const int __start_answers[];
      int answer(void) { return __start_answers[0]; }
END
    ${LIBRARY} -Wl,--version-script=map,--gc-sections
    cup-cc main.c ./libanswer.so; ./a.out`,
  ));

// LLVM likes to turn these into tables of offsets, which would give each string the table's bounds.
test('strings from a constant table or a switch keep their own bounds with -fPIC', () =>
  prints('one bb', 'cup-cc -O2 -fPIC tables.c; ./a.out', {
    'tables.c': `#include <stdio.h>
      static const char *const names[] = {"zero", "one", "two", "three"};
      __attribute__((noinline)) const char *name(int i) { return names[i & 3]; }
      __attribute__((noinline)) const char *word(int i) {
        switch (i) { case 0: return "a"; case 1: return "bb"; case 2: return "c"; case 3: return "d"; }
        return "none";
      }
      int main(int count, char **words) { printf("%s %s", name(count), word(count)); }`,
  }));

test('-Bsymbolic keeps a library from being interposed, and its variables from being split', () =>
  prints(
    '7\n12\n12',
    `${LIBRARY}; cup-cc own.c ./libanswer.so; ./a.out
    ${LIBRARY} -Wl,-Bsymbolic; ./a.out; ${LIBRARY} -Wl,-Bsymbolic-functions; ./a.out`,
    {
      'own.c': `#include <stdio.h>
        extern int parts[]; int answer(void);
        int first(void) { return 5; }
        int main(void) { parts[0] = 10; printf("%d\\n", answer()); }`,
    },
  ));

test('a program that needs no library stays static', () =>
  prints(
    '42\n42\n42',
    `${LIBRARY}; cup-cc -rdynamic main.c answer.c -ldl; ${IS_STATIC}; ./a.out
    cup-cc main.c answer.c -L. -Wl,--as-needed -lanswer; ${IS_STATIC}; ./a.out
    cup-cc -c answer.c; llvm-ar rc libanswer.a answer.o
    cup-cc -static main.c -L. -lanswer; ${IS_STATIC}; ./a.out`,
  ));

test('an archive is used in place of a library for glibc beside it', () =>
  prints(
    '42',
    `clang -shared -fPIC answer.c -o libanswer.so; cup-cc -c answer.c
    llvm-ar rc libanswer.a answer.o; cup-cc main.c -L. -lanswer; ./a.out`,
  ));

test("a program's own function of libc's name does not replace libc's inner uses", () =>
  prints(
    '42 0 1',
    `${LIBRARY}; cup-cc -fno-builtin own.c ./libanswer.so -Wl,--wrap=atoi; ./a.out`,
    {
      'own.c': `#include <stdio.h>
        int answer(void), atoi(const char *), __real_atoi(const char *), optind = 1;
        unsigned long strnlen(const char *text, unsigned long most) { return 0; }
        int getopt(void) { return 0; }
        int __wrap_atoi(const char *text) { return __real_atoi(text) + 1; }
        int main(void) { printf("%d %s %d\\n", answer(), "0", atoi("0")); }`,
    },
  ));

test('a library with coverage runs in a program without the executor, and may hold the entry point', () =>
  prints(
    '42\n42',
    `${LIBRARY} -fsanitize=fuzzer-no-link main.c
    cup-cc ./libanswer.so; ./a.out; cup-cc -fsanitize=fuzzer-no-link ./libanswer.so; ./a.out`,
  ));

test('CMake builds, installs and runs a shared library', () =>
  prints(
    '42\n42',
    `CC=cup-cc cmake -B build -DCMAKE_INSTALL_PREFIX=prefix '-DCMAKE_INSTALL_RPATH=$ORIGIN/../lib' >log
    cmake --build build -t install >log; build/main; rm -r build; prefix/bin/main`,
    {
      'CMakeLists.txt': `cmake_minimum_required(VERSION 3.14)
        project(answer C)
        add_library(answer SHARED answer.c)
        set_target_properties(answer PROPERTIES VERSION 1.2 SOVERSION 1)
        add_executable(main main.c)
        target_link_libraries(main answer)
        install(TARGETS main answer)`,
    },
  ));

test.each([
  ['cup-cc -shared main.c -Wl,-z,defs', /undefined symbol: answer/, 2],
  ['cup-cc -shared main.c -o libmain.so; cup-cc ./libmain.so', /undefined reference: answer/, 2],
  ['cup-cc -c answer.c; cup-cc -shared answer.o', /Compile that object with -fPIC/, 2],
  [`${LIBRARY}; cup-cc -static main.c libanswer.so`, /cannot be linked with -static/, 2],
  [
    'clang -shared -fPIC answer.c -o libanswer.so; cup-cc -shared main.c -L. -lanswer',
    /libanswer\.so is a shared library that cup-cc did not build/,
    2,
  ],
  [`${LIBRARY}; cup-cc main.c -L. -lanswer; ./a.out`, /libanswer\.so: No such file.*rpath/, 127],
  [
    `${LIBRARY}; cup-cc main.c ./libanswer.so; clang -shared -fPIC answer.c -o libanswer.so; ./a.out`,
    /libanswer\.so: it was not built by cup-cc/,
    127,
  ],
])('%s fails', async (script, message, status) => {
  const { stderr, exitCode } = await shell(script);
  expect(stderr).toMatch(message);
  expect(exitCode).toBe(status);
});

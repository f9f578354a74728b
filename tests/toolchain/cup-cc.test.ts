import { expect, test } from '@jest/globals';
import { scratchFolder } from '../scratch.js';
import { runScript } from './shell.js';

const root = scratchFolder();
const FILES = {
  'answer.h': 'int answer(void);\n',
  'answer.c':
    '#include "answer.h"\nstatic int table[] = {40, 2};\nint answer(void) { return table[0] + table[1]; }\n',
  'main.c':
    '#include "answer.h"\n#include <stdio.h>\nint main(void) { printf("%d\\n", answer()); }\n',
};

const shell = (script, more = {}) => runScript(root, script, { ...FILES, ...more });

async function prints(expected, script, more) {
  const { stdout, stderr } = await shell(script, more);
  expect({ stdout, stderr }).toEqual({ stdout: expected, stderr: '' });
}

test('objects, archives and the usual libraries', () =>
  prints(
    '42',
    'cup-cc -c -I/usr/include -fPIC -flto answer.c main.c; llvm-ar rc libanswer.a answer.o; cup-cc main.o -L. -lanswer -lm -ldl -pthread; ./a.out',
  ));

test('assembly out and in', () =>
  prints(
    '42\n7',
    'cup-cc -S -O2 answer.c; cup-cc main.c answer.s; ./a.out; cup-cc -DVALUE=7 main.c seven.S; ./a.out',
    {
      'seven.S': '.globl answer\nanswer: movl $VALUE, %eax\nret\n',
    },
  ));

test('preprocessing, standard input and standard output', () =>
  prints(
    '1 int answer(void);\n1',
    `printf '__CUP__\\n#include "answer.h"' | cup-cc -E -P - | xargs; cup-cc -x c -S -o - - <answer.c | grep -c ^answer:`,
  ));

test('dependency files name the real target', () =>
  prints(
    'main.o: main.c answer.h\nout/x.o: main.c answer.h\nother: answer.c answer.h',
    'cup-cc -MM main.c; mkdir out; cup-cc -MMD -c main.c -o out/x.o; cat out/x.d; cup-cc -MMD -MT other -MF deps -c answer.c; cat deps',
  ));

test('response files', () =>
  prints('42', 'cup-cc @outer; "./my program"', {
    outer: '-o "my program"\r\n@inner',
    inner: "'main.c' answer.c",
  }));

test('a partial link', () =>
  prints('42', 'cup-cc -r main.c answer.c -o both.o; cup-cc both.o; ./a.out'));

test('kernel headers', () =>
  prints('', 'cup-cc -fsyntax-only kernel.c', {
    'kernel.c':
      '#include <linux/futex.h>\n#include <asm/unistd.h>\nint x = FUTEX_WAKE + __NR_futex;\n',
  }));

test('flags of a libFuzzer build', () =>
  prints('42', 'cup-cc -fsanitize=fuzzer-no-link,address,undefined main.c answer.c; ./a.out'));

test("a program's own allocator and string functions", () =>
  prints('own 3', 'cup-cc -O2 -fno-builtin own.c; ./a.out', {
    'own.c': `#include <stdio.h>
      #include <string.h>
      static char pool[999]; static size_t used;
      void *malloc(size_t size) { return pool + (used += size) - size; }
      void free(void *pointer) {}
      size_t strlen(const char *text) { size_t n = 0; while (text[n]) n++; return n; }
      int main(void) { char *copy = strdup("abc"); printf("%s %zu", copy == pool ? "own" : "", strlen(copy)); }`,
  }));

test('make', () =>
  prints('42', 'make -s CC=cup-cc; ./main', { Makefile: 'main: main.o answer.o\n' }));

test('CMake, with its probes', () =>
  prints('42', 'CC=cup-cc cmake -B build >log; cmake --build build >log; build/main', {
    'CMakeLists.txt': `cmake_minimum_required(VERSION 3.10)
      project(answer C)
      include(CheckFunctionExists)
      check_function_exists(strlcpy HAS)
      check_function_exists(no_such_function LACKS)
      find_package(Threads REQUIRED)
      find_library(MATH m)
      if(HAS AND NOT LACKS)
        add_library(answer answer.c)
        add_executable(main main.c)
        target_link_libraries(main answer Threads::Threads \${MATH})
      endif()`,
  }));

test.each([
  ['cup-cc -m32 answer.c', /64 bits/],
  ['cup-cc absent.c', /absent\.c: no such file/],
  ['cup-cc -c answer.c -o nowhere/x.o', /folder nowhere does not exist/],
  ['cup-cc -c answer.c main.c -o x.o', /several/],
  ['cup-cc -c --no-such-flag answer.c', /unknown argument: '--no-such-flag'/],
  ['cup-cc -Danswer=1 main.c', /answer\.h:1:5: error/],
  ['cup-cc main.c answer.c -lz', /built for glibc.*CC=cup-cc/],
  [
    'clang -shared -fPIC answer.c -o answer.so; cup-cc main.c answer.so',
    /answer\.so is a shared library that cup-cc did not build/,
  ],
  [
    'clang -O2 -D_FORTIFY_SOURCE=2 -c main.c; cup-cc main.o answer.c',
    /built for glibc, and targets use musl/,
  ],
  ['echo @loop >loop; cup-cc @loop', /includes itself/],
  [
    `echo 'void f(void) { __asm__("nonsense"); }' >bad.c; cup-cc -c bad.c`,
    /invalid instruction mnemonic/,
  ],
])('%s is refused', async (script, message) => {
  const { stderr, exitCode } = await shell(script);
  expect(stderr).toMatch(message);
  expect(exitCode).toBe(2);
});

test('with -static, dlopen links with a note', async () => {
  const { stderr, exitCode } = await shell('cup-cc -static open.c; ./a.out', {
    'open.c': '#include <dlfcn.h>\nint main(void) { return !!dlopen("x", 1); }',
  });
  expect([stderr, exitCode]).toEqual([
    expect.stringMatching(/calls dlopen, which always fails/),
    0,
  ]);
});

test('running out of capabilities is a message, not a verdict', async () => {
  const { stdout, stderr, exitCode } = await shell('cup-cc -O2 many.c; ./a.out', {
    'many.c': `#include <stdio.h>
      #include <stdlib.h>
      int main(void) { for (int i = 1; malloc(1); i++) if (i == 32000000) puts("enough"), fflush(stdout); }`,
  });
  expect([stdout, stderr, exitCode]).toEqual([
    'enough',
    expect.stringMatching(/^cup: out of capabilities/),
    2,
  ]);
});

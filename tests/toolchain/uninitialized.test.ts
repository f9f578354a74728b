// What -fsanitize=memory makes of code that it has not instrumented, and of fuzzing builds.
import { expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readElf } from '../../driver/os/elf.js';
import { writesUnseen } from '../../instrument/uninitialized/assembly.js';
import { scratchFolder } from '../scratch.js';
import { runScript } from './shell.js';

const root = scratchFolder();
const FILL = '.text\n.globl fill\nfill: movl $1, (%rdi)\nret\n';
const FILES = {
  'main.c': 'void fill(int *); int main(void) { int x; fill(&x); if (x != 1) return 3; }',
  'fill.c': 'void fill(int *x) { *x = 1; }',
  'forget.c': 'void fill(int *x) {}',
  'fill.s': FILL,
  'top.c': `__asm__(${JSON.stringify(FILL)});`,
  'data.s': '.data\n.globl table\ntable: .long 1\n',
};
const CC = 'cup-cc -fsanitize=memory';
const shell = (script, more = {}) => runScript(root, script, { ...FILES, ...more });

test.each([
  ['an assembly file', `${CC} -c fill.s; ${CC} main.c fill.o`, 'fill.o'],
  ['a function in top-level assembly', `${CC} main.c top.c`, 'top.c'],
  [
    "another compiler's object in an archive",
    `clang -c fill.c; llvm-ar rc libf.a fill.o; ${CC} main.c libf.a`,
    'libf.a(fill.o)',
  ],
  [
    'assembly in a partial link',
    `${CC} -c fill.s main.c; ${CC} -r *.o -o all; ${CC} all`,
    'fill.o',
  ],
])('%s turns the check off, with a warning', async (_, build, file) => {
  const { stderr, exitCode, cwd } = await shell(`${build}; ./a.out`);
  expect(stderr).toContain(`a.out will not report uninitialised values, because ${file} has`);
  expect(stderr).toContain(`cup: warning: uninitialised values are not reported, because ${file}`);
  expect(exitCode).toBe(0);
  expect(readElf(join(cwd, 'a.out'))).toMatchObject({
    tracksUninitialized: true,
    foreignCode: [file],
  });
});

test('assembly that holds only data, or is not linked, leaves the check on', async () => {
  const { stderr } = await shell(
    `${CC} -c fill.s; llvm-ar rc libf.a fill.o; ${CC} main.c forget.c data.s libf.a; ./a.out`,
  );
  expect(stderr).toMatch(/cup: use-of-uninitialized-value: .* variable 'x'/);
});

test.each([
  [`cup-cc -c fill.c; ${CC} main.c fill.o`, 'fill.o was built without -fsanitize=memory'],
  [`${CC} -c fill.c; cup-cc main.c fill.o`, 'built with -fsanitize=memory. Link with that flag'],
  [`${CC},address main.c fill.c`, 'cannot be combined with -fsanitize=address'],
])('the two builds do not mix: %s', async (script, message) => {
  const { stderr, exitCode, cwd } = await shell(script);
  expect(stderr).toContain(message);
  expect([exitCode, readElf(join(cwd, 'a.out'))]).toEqual([2, undefined]);
});

test('a fuzzing build writes the use and its origin to the log', async () => {
  const { cwd } = await shell(
    `${CC},fuzzer -O2 harness.c; printf a >good; printf U >bad; ./a.out good; CUP_LOG=log ./a.out bad`,
    {
      'harness.c': `#include <string.h>
        #include <unistd.h>
        int LLVMFuzzerTestOneInput(const char *data, size_t size) {
          char reply[4];
          memset(reply, 0, size && *data == 'U' ? 3 : 4);
          return write(-1, reply, 4) > 0;
        }`,
    },
  );
  const lines = readFileSync(join(cwd, 'log'), 'utf8').trim().split('\n');
  expect(lines.map((line) => JSON.parse(line))).toContainEqual({
    ...{ record: 'uninitialized', use: 2, call: 1, argument: 1, offset: 3 },
    ...{ origin: 2, name: 'reply@LLVMFuzzerTestOneInput', allocated: [expect.any(String)] },
  });
});

test.each([
  ['movq $1, 8($0)', true],
  ['1: adcq %rax, ($0,$1,8) # the sum\n jnz 1b', true],
  ['xchg ($1), $0', true],
  ['vmovdqu32 %zmm0, ($0) $(%k1$)', true],
  ['mov qword ptr [rdi], rax', true],
  ['cld; rep; stosq', true],
  ['rep movsb', true],
  ['movl $$0, 4+$0', true],
  ['syscall', true],
  ['.byte 0x0f, 0xae, 0x27', true],
  ['', false],
  ['cpuid', false],
  ['lock; xaddl $0, $1', false],
  ['movq ($1), $0; mulq 8($1)', false],
  ['movsbl %al, %eax', false],
  ['prefetcht0 ($0)', false],
  ['# a note (in brackets)', false],
])('whether %j may write to memory unseen', (template, writes) => {
  expect(writesUnseen(template, 'r,~{memory}')).toBe(writes);
});

// How assembly reaches a link, and how its bugs are reported.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { harness, useWorkspace } from '../cli/command.js';
import { printedFrames } from '../sanitizer/scenarios.js';

const { path, write, json, fuzz } = useWorkspace();
const run = (program: string, args: string[], options = {}) =>
  execa(program, args, { cwd: path(), timeout: 100_000, ...options });
const cc = (...args: string[]) => run(projectPath('bin/cup-cc'), args);

// Neither gives its function a size. The store is on line 5 of each, where a jump replaces it.
const GAS = `.globl fill
.type fill, @function
fill: xor %eax, %eax
again:
  movb $1, (%rdi,%rax)
  inc %rax; cmp %rsi, %rax; jb again
  ret
`;
const NASM = `global fill%TYPE%
section .text
fill: xor eax, eax
.again:
  mov byte [rdi + rax], 1
  inc rax
  cmp rax, rsi
  jb .again
  ret
`;
// It prints the number of faults that filling 16 bytes took, unless it is told to fill more.
const MAIN = `#include <cup.h>
#include <stdio.h>
#include <stdlib.h>
void fill(char *, long);
extern void *__cup_fault_counts;
int main(int count, char **arguments) {
  static volatile unsigned faults[2];
  __cup_fault_counts = cup_strip((void *)faults);
  fill(malloc(16), 15 + count);
  printf("%u", faults[0]);
}`;

beforeAll(async () => {
  await cc('-c', write('main.c', MAIN), write('gas.S', GAS));
  await run('nasm', ['-felf64', '-g', write('typed.asm', NASM.replace('%TYPE%', ':function'))]);
  await run('nasm', ['-felf64', write('a-long-name-for-a-member.asm', NASM.replace('%TYPE%', ''))]);
  await run('llvm-ar-19', ['rcs', 'libfill.a', 'a-long-name-for-a-member.o']);
  await run('llvm-ar-19', ['rcsT', 'libthin.a', 'gas.o']);
});

async function linkAndOverflow(...args: string[]) {
  await cc('main.o', ...args, '-o', 'program');
  const { stdout: faults } = await run('./program', []);
  const { stderr } = await run('./program', ['more'], { reject: false });
  expect(stderr).toContain('heap-buffer-overflow: write of 1 byte at offset 16 of a 16-byte');
  return { faults: Number(faults), frames: printedFrames(stderr.replaceAll(path(), '')) };
}

test.each([
  ['a thin archive', ['libthin.a', '-Wl,--gc-sections'], 5],
  ["an archive of NASM's objects", ['-L.', '-lfill'], 0],
])('assembly in %s is translated, and named in reports', async (_, args, line) => {
  const { faults, frames } = await linkAndOverflow(...args);
  expect(faults).toBe(0);
  expect(frames.slice(0, 2)).toMatchObject([
    { name: 'fill', line },
    { name: 'main', line: 9 },
  ]);
  const { bugs } = await json('run', './program', '--json', '--', 'more');
  expect(bugs[0].stack.slice(0, 2)).toMatchObject([
    { function: 'fill', line },
    { function: 'main', line: 9 },
  ]);
});

test('so is assembly in a shared library', async () => {
  await cc('-shared', 'typed.o', '-o', 'libshared.so');
  const { faults, frames } = await linkAndOverflow('libshared.so', '-Wl,-rpath,$ORIGIN');
  expect([faults, frames[0].name, frames[0].line]).toEqual([0, 'fill', 5]);
});

test('a stripped program keeps its translation, and the user gets the map', async () => {
  await cc('main.o', 'gas.o', '-s', '-Wl,-Map,link.map', '-o', 'program');
  await run('llvm-strip-19', ['program']);
  expect((await run('./program', [])).stdout).toBe('0');
  expect(readFileSync(path('link.map'), 'utf8')).toContain('.cup_translation');
});

test('without translation, the fault handler checks each access', async () => {
  expect((await linkAndOverflow('gas.o', '--no-translate-assembly')).faults).toBe(16);
});

test('a campaign finds an overflow and a hang in assembly, and over-reads if asked', async () => {
  const body = `
    char *bytes = calloc(1, 17);
    __asm__ volatile("movdqa 16(%0), %%xmm0" : : "r"(bytes) : "xmm0", "memory");
    if (size > 1 && data[0] == 'o') fill(bytes, data[1] == 'k' ? 18 : 17);
    if (size == 4 && !memcmp(data, "hang", 4)) spin(bytes);
    free(bytes);`;
  const spin = '.globl spin\n.type spin, @function\nspin: incq (%rdi); incq 8(%rdi); jmp spin\n';
  const source = write('harness.c', harness(body, 'void fill(char *, long), spin(char *);'));
  await cc('-O1', '-fsanitize=fuzzer', source, 'gas.o', write('spin.s', spin), '-o', 'harness');
  const { bugs, warnings } = await fuzz('./harness', 20_000);
  expect(bugs.find(({ kind }) => kind === 'heap-buffer-overflow')).toMatchObject({
    access: { type: 'write', size: 1 },
    location: { function: 'fill', line: 5 },
  });
  expect(warnings.join()).not.toMatch(/faults|without coverage/);
  const hang = await json('run', './harness', write('hang', 'hang'), '--json', '--timeout=0.2');
  expect(hang.bugs).toMatchObject([{ kind: 'timeout', location: { function: 'spin' } }]);

  const env = { ASAN_OPTIONS: 'allow_aligned_overreads=0' };
  const args = ['run', './harness', write('empty', ''), '--json'];
  const strict = await run(projectPath('bin/cup-fuzz'), args, { env, reject: false });
  expect(JSON.parse(strict.stdout).bugs).toMatchObject([
    { kind: 'heap-buffer-overflow', access: { type: 'read', size: 16 }, location: { line: 3 } },
  ]);
});

import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { projectPath } from '../../driver/os/project.js';
import { scratchFolder } from '../scratch.js';
import { runScript } from './shell.js';

const root = scratchFolder();
const FILES = { 'main.c': readFileSync(projectPath('tests/toolchain/glibc-headers.c'), 'utf8') };

test("sys/queue.h, sys/cdefs.h and error.h behave as glibc's do", async () => {
  const outcomes = ['clang', 'cup-cc -O2'].map(async (compiler) => {
    const script = `${compiler} -Wall -Wextra -Werror main.c; ./a.out`;
    const { stdout, stderr, exitCode } = await runScript(root, script, FILES);
    return { stdout, stderr, exitCode };
  });
  const [glibc, ours] = await Promise.all(outcomes);
  expect(ours).toEqual(glibc);
  expect(ours).toMatchObject({
    stdout: '240 0132 0132 013245 314 4315 5134 1 431 134 41',
    exitCode: 3,
  });
});

test('they compile as C++', async () => {
  const script = 'cup-c++ -Wall -Werror -fsyntax-only main.c';
  expect(await runScript(root, script, FILES)).toMatchObject({ stderr: '', exitCode: 0 });
});

test("a program's or a library's own `error` is not replaced", async () => {
  const script = `cup-cc main.c own.c; ./a.out
    cup-cc -shared own.c -o libown.so; cup-cc main.c ./libown.so; ./a.out`;
  const { stdout } = await runScript(root, script, {
    'own.c': '#include <stdio.h>\nvoid error(const char *text) { puts(text); }',
    'main.c': 'void error(const char *); int main(void) { error("own"); }',
  });
  expect(stdout).toBe('own\nown');
});

test("libc's macros and old header names pass a strict build, as glibc's do", async () => {
  const flags = '-Wall -Wextra -Wdouble-promotion -Wfloat-conversion -pedantic -Werror';
  const script = `for compiler in clang cup-cc; do
      $compiler -std=gnu89 ${flags} strict.c -lm; ./a.out; echo
    done
    cup-c++ ${flags} -fsyntax-only -x c++ -include cmath strict.c`;
  const source = readFileSync(projectPath('tests/toolchain/strict-headers.c'), 'utf8');
  const { stdout, stderr } = await runScript(root, script, { 'strict.c': source });
  expect(stderr).toBe('');
  expect(stdout.split('\n')).toEqual(Array(2).fill('1 -1 0 0 0 1 1 8 1 3'));
});

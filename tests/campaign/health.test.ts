// A run says so whenever it is worth less than it seems.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync } from 'node:fs';
import { warnOfVariables } from '../../driver/campaign/health/setup.js';
import { projectPath } from '../../driver/os/project.js';
import { harness, useWorkspace } from '../cli/command.js';
import { outputOf, until } from '../processes.js';

const { path, write, cupFuzz, json, fuzz } = useWorkspace();
const compile = (...args: string[]) =>
  execa(projectPath('bin/cup-cc'), ['-O1', '-g', ...args], { cwd: path() });

// The argument after `--` chooses how the harness behaves.
const HARNESS = harness(
  `if (mode == 'r' || (mode == 'R' && size)) return -1;
  if (mode == 'c') abort();
  if (mode == 'e') exit(0);
  if (mode == 'h' && driven) pause();
  if (size > 2 && data[0] == 'a' && data[1] == 'b') sink++;`,
  `static char mode; static int driven; volatile int sink;
  __attribute__((constructor)) static void start(void) { driven = !getenv("CUP_HISTORY"); }
  int LLVMFuzzerInitialize(int *argc, char ***argv) { mode = *argc > 1 ? (*argv)[1][1] : 0; return 0; }`,
);
const PROGRAM = `#include <stdio.h>
  int main(int argc, char **argv) {
    if (argc < 2) return fprintf(stderr, "usage: %s FILE\\n", argv[0]), 1;
    if (argc > 2 && !fopen(argv[2], "r")) return 1;
    FILE *file = fopen(argv[1], "r");
    return getc(file) == 'a' && getc(file) == 'b' ? puts("ab") < 0 : 0;
  }`;

beforeAll(async () => {
  await compile('-fsanitize=fuzzer', write('harness.c', HARNESS), '-o', 'harness');
  await compile('-fsanitize=fuzzer', write('program.c', PROGRAM), '-o', 'program');
  write('suppress.yaml', 'suppress: [{ kind: abort }]');
});

test('a healthy run has no warning', async () => {
  expect(await fuzz('./harness', 5000)).toMatchObject({ warnings: [], untested: [], exitCode: 0 });
  expect(await fuzz('./harness', 0)).toMatchObject({ warnings: [], execs: 1, exitCode: 0 });
  expect((await fuzz('./program', 300, '--', '@@')).warnings).toEqual([]);
});

test.each([
  ['are rejected', ['--runs=100', '--', '-r'], /100 made the harness return -1/],
  ['exit', ['--runs=20', '--no-detect-exit', '--', '-e'], /20 made the harness exit/],
  ['hit a suppressed bug', ['--runs=20', '--config=suppress.yaml', '--', '-c'], /20 crashed/],
  ['hang, and not in replays', ['--runs=2', '--timeout=100ms', '--', '-h'], /ran into the time/],
])('a run whose inputs all %s fails, and so does its status', async (name, args, cause) => {
  const { exitCode, stdout, stderr } = await cupFuzz('./harness', '--out', name, ...args);
  expect([exitCode, stdout, stderr]).toEqual([2, '', expect.stringMatching(cause)]);
  expect(await cupFuzz('status', name, '--config=suppress.yaml')).toMatchObject({ exitCode: 2 });
  expect(readFileSync(path(name, 'report.html'), 'utf8')).toMatch(cause);
});

test('a target that tested nothing does not hide behind another', async () => {
  write('two.yaml', 'targets: { good: { binary: harness }, bad: { binary: harness, args: -r } }');
  const { exitCode, stdout } = await cupFuzz('--config=two.yaml', '--runs=100', '--json');
  expect([exitCode, JSON.parse(stdout).untested]).toEqual([2, [expect.stringMatching(/^bad: No/)]]);
});

test('the API rejects a run that was stopped before its first input', async () => {
  const api = await import(projectPath('dist/driver/index.js'));
  const run = api.fuzz({ binary: path('harness'), out: path('api'), signal: AbortSignal.abort() });
  await expect(run).rejects.toThrow('stopped before its first input');
});

test('a warning comes while the run lasts, and reaches status and the page', async () => {
  const args = ['./harness', '--out=early', '--', '-R'];
  const run = execa(projectPath('bin/cup-fuzz'), args, { cwd: path(), reject: false });
  const output = outputOf(run);
  try {
    await until(() => output().includes('Warning: Most inputs tested little'));
    await until(() => readFileSync(path('early/campaign.json'), 'utf8').includes('Most inputs'));
    expect((await cupFuzz('status', 'early')).stdout).toContain('Warning: Most inputs');
  } finally {
    run.kill('SIGINT');
  }
  expect((await run).exitCode).toBe(0);
  expect(readFileSync(path('early/report.html'), 'utf8')).toContain('Most inputs');
});

test.each([
  ['a missing @@', './program', [], /same path.*-- @@.*status 1, and wrote "usage: program FILE"/],
  ['a missing file', './program', ['--', '@@', 'rules'], /did not find rules\..*--work-dir/],
  ['a cut seed', './harness', ['--max-len=8', '--corpus=harness.c'], /cut to 8 bytes: harness\.c/],
  ['no exit check', './harness', ['--no-detect-exit'], /exits is off/],
  ['no leak check', './harness', ['--no-detect-leaks'], /leaks is off/],
])('%s is named', async (_, target, args, warning) => {
  expect((await fuzz(target, 200, ...args)).warnings).toEqual([expect.stringMatching(warning)]);
});

test('a library without coverage is named, unless it has coverage', async () => {
  write('library.c', 'int parse(const char *text, long size) { return size > 1 && *text == 7; }');
  write('caller.c', harness('parse(data, size);', 'int parse(const void *, long);'));
  const warningsWith = async (...flags: string[]) => {
    await compile('-c', 'library.c', ...flags);
    return (await fuzz('caller.c', 100, 'library.o')).warnings;
  };
  expect(await warningsWith()).toEqual([expect.stringMatching(/without coverage, in library\.c/)]);
  expect(await warningsWith('-fsanitize=fuzzer-no-link')).toEqual([]);
  await execa('clang-19', ['-c', 'library.c'], { cwd: path() });
  const { warnings } = await json('caller.c', 'library.o', '--runs=10', '--json');
  expect(warnings).toContainEqual(expect.stringMatching(/without coverage, in parse/));
});

test('time that goes to faults in uninstrumented code is named', async () => {
  const sum =
    'int sum(char *bytes) { int n = 0; for (int i = 0; i < 999; i++) n += bytes[i]; return n; }';
  await execa('clang-19', ['-c', write('sum.c', sum)], { cwd: path() });
  const source = write('slow.c', harness('sum(table);', 'int sum(char *); char table[999];'));
  const { warnings } = await fuzz(source, 60, 'sum.o', '--no-translate-assembly');
  expect(warnings).toContainEqual(expect.stringMatching(/time went to [\d,]+ faults/));
});

test("other fuzzers' variables are named if they would change what is tested", () => {
  const environment = {
    AFL_PRELOAD: 'x.so',
    AFL_NO_UI: '1',
    HFUZZ_CC_UBSAN: '1',
    AFL_USE_ASAN: '1',
  };
  expect(Object.keys(warnOfVariables(environment))).toEqual(['AFL_PRELOAD', 'HFUZZ_CC_UBSAN']);
});

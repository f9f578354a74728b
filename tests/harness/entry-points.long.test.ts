// The entry points of libFuzzer as a library, of AFL++ and of honggfuzz.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { readFileSync, readdirSync } from 'node:fs';
import { collectFeatures } from '../../driver/corpus/features.js';
import { projectPath } from '../../driver/os/project.js';
import { findEntryPoint } from '../../driver/target/target.js';
import { kindsOf } from '../cli/command.js';
import { CRASH, usePrograms } from './workspace.js';

const { build, run, json, fuzz, cupFuzz, path, write, setVariables, countSetUps } = usePrograms();
const ENTRIES = {
  RUN_DRIVER: 'harness',
  AFL_INIT: 'main',
  AFL_BUFFER: 'loop',
  AFL_STREAM: 'loop',
  HONGGFUZZ: 'loop',
};
const OVERFLOW = ['heap-buffer-overflow'];

beforeAll(async () => {
  for (const name of Object.keys(ENTRIES)) await build('entries.c', name, `-D${name}`);
  write('crash', CRASH);
  for (const input of ['a', 'b', 'long enough']) write(`seeds/${input}`, input);
});

describe.each(Object.entries(ENTRIES))('%s', (name, entry) => {
  test('is fuzzed, and its crash is minimised', async () => {
    expect(findEntryPoint(path(name))).toBe(entry);
    const { bugs } = await fuzz(path(name), 500, '--corpus=seeds');
    expect(kindsOf({ bugs })).toEqual(OVERFLOW);
    expect(readFileSync(bugs[0].input, 'utf8')).toBe(CRASH);
  });

  test('is merged after one set-up, and has line coverage', async () => {
    const setUps = countSetUps();
    await json('merge', path(name), '--corpus=seeds', `--out=merged-${name}`);
    expect(readdirSync(path(`merged-${name}`))).toHaveLength(2);
    expect(setUps()).toBe(1);
    await cupFuzz('coverage', path(name), 'seeds', `--lcov=${name}.info`);
    expect(readFileSync(path(`${name}.info`), 'utf8')).toMatch(/bug\.h\n[^]*?DA:12,1/);
  });

  test('runs on its own', async () => {
    const alone = (file) =>
      entry === 'harness'
        ? run(path(name), [file])
        : run(path(name), [], { inputFile: path(file) });
    expect((await alone('seeds/a')).exitCode).toBe(0);
    expect((await alone('crash')).stderr).toContain('heap-buffer-overflow');
  });
});

test.each(['AFL_STREAM', 'HONGGFUZZ'])('%s takes its input through @@', async (name) => {
  const result = await fuzz(path(name), 500, '--corpus=seeds', '--no-minimize', '--', '@@');
  expect(result.bugs).toMatchObject([{ kind: 'heap-buffer-overflow', reproduces: 'always' }]);
});

test.each(['AFL_BUFFER', 'AFL_STREAM', 'HONGGFUZZ'])('%s keeps its state', async (name) => {
  setVariables({ STATEFUL: '1' });
  const seeds = ['arm', 'hit'].map((input) => `--corpus=${write(input, input)}`);
  const { bugs } = await fuzz(path(name), 3, ...seeds);
  expect(bugs).toMatchObject([{ kind: 'abort', reproduces: 'always' }]);
});

test('a program that never reaches __AFL_INIT is forked before main', async () => {
  setVariables({ SKIP_INIT: '1' });
  const result = await fuzz(path('AFL_INIT'), 500, '--corpus=seeds', '--no-minimize');
  expect(kindsOf(result)).toEqual(OVERFLOW);
});

test('the macros work in C++', async () => {
  const source = write(
    'macros.cpp',
    `__AFL_FUZZ_INIT() __AFL_COVERAGE() __AFL_COVERAGE_START_OFF();
     namespace app { template <int N> int run() {
       __AFL_INIT(); __AFL_COVERAGE_ON(); __afl_coverage_off();
       while (__AFL_LOOP(N)) if (__AFL_FUZZ_TESTCASE_LEN) return *__AFL_FUZZ_TESTCASE_BUF;
       return 0;
     } }
     int main() { return app::run<9>(); }`,
  );
  const cupCc = projectPath('bin/cup-cc');
  await run(cupCc, ['-fsanitize=fuzzer', '-Wall', '-Werror', source, '-o', 'macros'], {
    reject: true,
  });
  expect((await run(path('macros'), [], { input: '*' })).exitCode).toBe(42);
});

test('extra counters are features, and AFL++ can turn coverage off', async () => {
  const binary = await build('selective.c', 'selective');
  const names = ['x0', 'x1', 'n0', 'n1', 'o0', 'o1', 'O0', 'O1', 'd0', 'd1', 's1', 'n1'];
  const target = { binary, args: [], inputMode: 'harness', timeoutMs: 5000, memoryLimitMb: 0 };
  const paths = names.map((name, index) => path(write(`selective-${index}`, name)));
  const measured = await collectFeatures(target, paths, path());
  const [x0, x1, n0, n1, o0, o1, O0, O1, d0, d1, s1, again] = measured.map((it) => [
    ...it.features,
  ]);
  expect(x0).not.toEqual(x1);
  expect(n0).not.toEqual(n1);
  expect([o0, O0, d0]).toEqual([o1, O1, d1]);
  expect(o0.length).toBeGreaterThan(O0.length);
  expect([s1, again]).toEqual([[], n1]);
});

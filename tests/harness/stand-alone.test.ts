// A fuzzing build that is run as libFuzzer's scripts run it.
import { beforeAll, expect, test } from '@jest/globals';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync } from 'node:fs';
import { CRASH, usePrograms } from './workspace.js';

const { build, run, path, write, setVariables } = usePrograms();
let binary;

beforeAll(async () => {
  binary = await build('slow.c', 'fuzzer');
  write('seeds/long', 'long enough');
});

function runIn(folder, ...args) {
  mkdirSync(path(folder, 'corpus'), { recursive: true });
  setVariables({ WHEN: 'never', TMPDIR: path() });
  return run(binary, args, { cwd: path(folder) });
}

test('it fuzzes, stops at the first crash, and leaves an artifact that replays', async () => {
  const result = await runIn('crashing', 'corpus', '../seeds', '-seed=1', '--mine', '-odd=1');
  expect(result.exitCode).toBe(1);
  expect(result.stderr).toContain("-odd=1 is not one of libFuzzer's flags");
  const [corpus, artifact, ...others] = readdirSync(path('crashing')).sort();
  expect([corpus, others]).toEqual(['corpus', []]);
  expect(artifact).toMatch(/^crash-[\da-f]{40}$/);
  expect(readdirSync(path('crashing/corpus'))).not.toEqual([]);
  expect((await runIn('crashing', artifact)).stderr).toContain('heap-buffer-overflow');
});

test('a run without a crash succeeds, and leaves only its corpus', async () => {
  expect((await runIn('clean', 'corpus', '-runs=100', '-max_len=4')).exitCode).toBe(0);
  expect(readdirSync(path('clean'))).toEqual(['corpus']);
});

test('-merge=1 fills the first folder', async () => {
  expect((await runIn('merging', '-merge=1', 'corpus', '../seeds')).exitCode).toBe(0);
  const name = createHash('sha1').update('long enough').digest('hex');
  expect(readdirSync(path('merging/corpus'))).toEqual([name]);
});

test('without a driver it replays, and fails to fuzz', async () => {
  setVariables({ CUP_FUZZ: path('missing') });
  const fuzzed = await runIn('alone', 'corpus', '-max_total_time=60');
  expect(fuzzed.exitCode).toBe(2);
  expect(fuzzed.stderr).toContain('nothing was fuzzed');
  expect((await runIn('alone', '-runs=0', 'corpus')).exitCode).toBe(0);
  write('alone/corpus/crash', CRASH);
  expect((await runIn('alone', '-runs=0', 'corpus')).stderr).toContain('heap-buffer-overflow');
});

// Set-up does not count against the time limit, and hangs still do.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { kindsOf } from '../cli/command.js';
import { CRASH, usePrograms } from './workspace.js';

const { build, run, json, fuzz, path, write, setVariables, countSetUps } = usePrograms();
const LIMIT = '--timeout=250ms';
const CRASHES = 12;
let binary;

beforeAll(async () => {
  binary = await build('slow.c', 'slow');
  write('crash', CRASH);
  for (let index = 0; index < CRASHES; index++) write(`crashes/${index}`, CRASH + index);
  write('crashes/harmless', 'no');
});

test.each(['initialize', 'first'])('set-up in "%s" is not repeated after a crash', async (when) => {
  setVariables({ WHEN: when });
  const setUps = countSetUps();
  const { bugs } = await fuzz(binary, 100, '--corpus=crashes', '--no-minimize', LIMIT);
  expect(bugs).toMatchObject([{ kind: 'heap-buffer-overflow' }]);
  expect(bugs[0].hits).toBeGreaterThanOrEqual(CRASHES);
  // The server takes one, and the replays take the rest.
  expect(setUps()).toBeLessThan(CRASHES);
});

test.each(['initialize thread', 'first thread'])('each runner has time for "%s"', async (when) => {
  setVariables({ WHEN: when });
  const seeds = ['crashes/0', 'crashes/1'].map((seed) => `--corpus=${seed}`);
  const { bugs } = await fuzz(binary, 3, ...seeds, '--no-minimize', LIMIT);
  expect(bugs).toMatchObject([{ kind: 'heap-buffer-overflow', hits: 2 }]);
});

test('set-up that the first input does not need is found out', async () => {
  setVariables({ WHEN: 'later' });
  const result = await fuzz(binary, 5_000_000, '--no-minimize', '--stop-on-crash', LIMIT);
  expect(kindsOf(result)).toEqual(['heap-buffer-overflow']);
});

test('a replay without ptrace has time for set-up too', async () => {
  const source = projectPath('tests/triage/forbid-ptrace.c');
  await execa(findLlvm().clang, [source, '-o', path('forbid-ptrace')]);
  for (const when of ['initialize', 'first']) {
    setVariables({ WHEN: when });
    const command = [projectPath('bin/cup-fuzz'), 'run', binary, 'crash', '--json', LIMIT];
    const { bugs } = JSON.parse((await run(path('forbid-ptrace'), command)).stdout);
    expect(bugs).toMatchObject([{ kind: 'heap-buffer-overflow', traced: false }]);
  }
});

test('a target that is slow every time has a timeout', async () => {
  setVariables({ WHEN: 'always' });
  expect(kindsOf(await json('run', binary, 'crashes/harmless', LIMIT))).toEqual(['timeout']);
  expect(kindsOf(await fuzz(binary, 1, '--no-minimize', LIMIT))).toEqual(['timeout']);
});

test('a hang in the very first input is a timeout, even if the run ends first', async () => {
  setVariables({ WHEN: 'hang' });
  expect(kindsOf(await fuzz(binary, 9, '--time=1', '--no-minimize', LIMIT))).toEqual(['timeout']);
});

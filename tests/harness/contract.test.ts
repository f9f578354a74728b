// A harness may neither exit nor change its input.
import { beforeAll, expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { kindsOf } from '../cli/command.js';
import { usePrograms } from './workspace.js';

const { build, run, json, fuzz, cupFuzz, write } = usePrograms();
const EXITS = { exit: 3, zero: 0, fast: 1, bare: 2, errx: 5, work: 4 };
const WRITES = ['flip', 'wipe'];
const HARMLESS = ['fork', 'undo'];
let binary;

beforeAll(async () => {
  binary = await build('contract.c', 'contract');
  for (const name of [...Object.keys(EXITS), ...WRITES, ...HARMLESS])
    write(`seeds/${name}`, name.padEnd(200, '.'));
});

test('each exit and each write is a bug of its own, with its line and a small input', async () => {
  const { bugs } = await fuzz(binary, 20, '--corpus=seeds');
  const byInput = Object.fromEntries(bugs.map((bug) => [readFileSync(bug.input, 'utf8'), bug]));
  expect(Object.keys(byInput).sort()).toEqual([...Object.keys(EXITS), ...WRITES].sort());
  for (const [name, status] of Object.entries(EXITS))
    expect(byInput[name]).toMatchObject({
      kind: 'unexpected-exit',
      detail: `the status was ${status}`,
    });
  const { stdout } = await cupFuzz('run', binary, 'seeds/exit');
  expect(stdout).toMatch(/Last output:?\s+first line\s+round trip differs/);
  expect(byInput.work.location.function).toBe('exit_in_thread');
  expect(byInput.flip).toMatchObject({
    kind: 'overwrites-const-input',
    location: { function: 'flip' },
  });
  expect(byInput.wipe.location.function).toBe('LLVMFuzzerTestOneInput');
});

test('--no-detect-exit allows exits, in fuzzing and in replays', async () => {
  const writes = WRITES.map(() => 'overwrites-const-input');
  const flag = '--no-detect-exit';
  expect(kindsOf(await fuzz(binary, 20, '--corpus=seeds', '--no-minimize', flag))).toEqual(writes);
  expect(kindsOf(await json('run', binary, 'seeds', flag))).toEqual(writes);
});

test('the program fails on its own too', async () => {
  const zero = await run(binary, ['seeds/zero']);
  expect(zero.failed).toBe(true);
  expect(zero.stderr).toContain('unexpected-exit: the harness exited with status 0');
  const flip = await run(binary, ['seeds/flip']);
  expect(flip.failed).toBe(true);
  expect(flip.stderr).toContain('overwrites-const-input: the harness changed byte 100');
  expect((await run(binary, ['seeds/fork', 'seeds/undo'])).exitCode).toBe(0);
});

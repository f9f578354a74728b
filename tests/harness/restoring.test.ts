// A runner that goes back to its snapshot must behave as a new one does.
import { afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { readdirSync } from 'node:fs';
import { openExecutor } from '../../driver/fuzz/executor/executor.js';
import { FORK_REASONS, OUTCOME } from '../../driver/fuzz/executor/protocol.js';
import { projectPath } from '../../driver/os/project.js';
import { usePrograms } from './workspace.js';

const { build, run, fuzz, path, write } = usePrograms();
const UNDONE_STEPS = [...'abcdefghijklmnopqrstuv'];
const FINAL_STEPS = {
  A: 'thread',
  B: 'process',
  C: 'directory',
  D: 'timer',
  E: 'call',
  F: 'mapping',
  G: 'descriptor',
  H: 'signal',
  I: 'library',
};
let opened = [];

beforeAll(async () => {
  const objects = projectPath('tests/harness/programs/dirty-objects.cpp');
  await build('dirty.c', 'static', objects, '-lstdc++');
  await build('dirty.c', 'dynamic', objects, '-lstdc++', '-DDYNAMIC');
  await build('brittle.c', 'brittle');
  const plugin = ['-shared', '-fPIC', write('plugin.c', 'int value;'), '-o', 'plugin.so'];
  await run(projectPath('bin/cup-cc'), plugin, { reject: true });
});

afterEach(async () => {
  await Promise.all(opened.map((executor) => executor.close()));
  opened = [];
});

function open(name, inputMode, settings = {}, variables = {}) {
  Object.assign(process.env, variables);
  const args = inputMode === 'file' ? ['@@'] : [];
  const limits = { timeoutMs: 20_000, memoryLimitMb: 0, forgetsCoverage: true };
  const executor = openExecutor({
    target: { binary: path(name), args, inputMode, ...limits, ...settings },
    maxLength: 100,
    scratch: path(`scratch-${opened.length}`),
    shouldStop: () => false,
  });
  for (const variable of Object.keys(variables)) delete process.env[variable];
  opened.push(executor);
  return executor;
}

/** Runs the inputs as one batch, and returns the kind of each one's failure. */
function runBatch(executor, inputs) {
  for (const input of inputs) {
    executor.workspace.set(input);
    executor.push(input.length);
  }
  expect(executor.run()).toBe(inputs.length);
  return inputs.map((_, slot) =>
    executor.outcome(slot) & OUTCOME.failed ? executor.failure(slot).kind : null,
  );
}

function resultOf(executor, input) {
  const { exited } = executor.counts();
  const [failure] = runBatch(executor, [input]);
  const features = executor
    .finds()
    .get(0)
    ?.map(({ id }) => id)
    .join();
  return { failure, features, status: executor.counts().exited - exited };
}

function forksOf(executor) {
  const counts = FORK_REASONS.map((reason, index) => [reason, executor.counts().forks[index]]);
  return Object.fromEntries(counts.filter(([, count]) => count > 0));
}

const encode = (steps) =>
  Buffer.from(steps.flatMap(([step, value]) => [step.charCodeAt(0), value]));

describe.each([
  ['static', 'stdin', {}],
  ['static', 'file', { EARLY_POISON: '1' }],
  ['dynamic', 'file', {}],
])('a %s program that reads %s', (name, mode, variables) => {
  const openBoth = () =>
    [true, false].map((restore) =>
      open(name, mode, { restore }, { ...variables, PLUGIN: path('plugin.so') }),
    );

  test('has the coverage and the exit status of a fresh process', () => {
    const [restored, fresh] = openBoth();
    const step = fc.oneof(
      { arbitrary: fc.constantFrom(...UNDONE_STEPS), weight: 100 },
      { arbitrary: fc.constantFrom(...Object.keys(FINAL_STEPS)), weight: 1 },
    );
    fc.assert(
      fc.property(fc.array(fc.tuple(step, fc.nat(255)), { maxLength: 10 }), (steps) => {
        expect(resultOf(restored, encode(steps))).toEqual(resultOf(fresh, encode(steps)));
      }),
      { seed: 1, numRuns: 200 },
    );
    expect(restored.counts().restored).toBeGreaterThan(160);
    expect(restored.counts().exited).toBeGreaterThan(30);
    expect(fresh.counts().restored).toBe(0);
  });

  test('is forked after what cannot be undone, and the reason is counted', () => {
    const [restored, fresh] = openBoth();
    const steps = Object.entries(FINAL_STEPS).filter(([step]) => step !== 'I' || name !== 'static');
    for (const [step] of steps)
      for (const input of [`${step}0`, 'e0'].map((text) => Buffer.from(text)))
        expect(resultOf(restored, input)).toEqual(resultOf(fresh, input));
    expect(forksOf(restored)).toEqual(Object.fromEntries(steps.map(([, reason]) => [reason, 1])));
  });
});

test('a seed replays a run, and the summary tells why it had to fork', async () => {
  write('seeds/timer', 'D0');
  const twice = ['first', 'second'].map((out) =>
    fuzz(path('static'), 1500, `--out=${out}`, '--corpus=seeds', '--no-minimize', '--max-len=2'),
  );
  await Promise.all(twice);
  expect(readdirSync(path('first/corpora'))).toEqual(readdirSync(path('second/corpora')));
  const always = await fuzz(path('static'), 120, '--no-minimize', '--max-len=1', '--pty');
  expect(always.warnings.join()).toMatch(/took a fork .* because the target runs in a terminal/);
});

test('snapshots stop while every run abandons its own, and come back', () => {
  const executor = open('static', 'stdin');
  runBatch(executor, Array(50).fill(Buffer.from('D0')));
  runBatch(executor, Array(200).fill(Buffer.from('a0')));
  expect(executor.counts().restored).toBeGreaterThan(50);
  expect(executor.counts().restored).toBeLessThan(200);
});

describe('a harness', () => {
  /** Each failing input follows one that passes, and finds the state as that one left it. */
  const rounds = (letters) =>
    [...letters].flatMap((letter) => ['-\0', `${letter}\x01`].map((text) => Buffer.from(text)));
  const openBrittle = () => open('brittle', 'harness', { memoryLimitMb: 64, detectLeaks: true });

  test.each([
    ['o', 'heap-buffer-overflow'],
    ['a', 'abort'],
    ['x', 'unexpected-exit'],
    ['l', 'memory-leak'],
  ])('goes on without a fork after a known crash, %s, and still sees a new one', (letter, kind) => {
    const executor = openBrittle();
    const kinds = runBatch(executor, rounds(`${letter.repeat(10)}u${letter}`));
    const failures = [...Array(10).fill(kind), 'heap-use-after-free', kind];
    expect(kinds).toEqual(failures.flatMap((failure) => [null, failure]));
    expect(executor.failure(19)).toEqual(executor.failure(23));
    expect(executor.failure(19).earlier).toBe(1);
    expect(executor.counts().restored).toBeGreaterThanOrEqual(9);
  });

  test.each([
    ['t', 'thread'],
    ['w', 'fault'],
  ])('is forked after a known crash, %s, that leaves it in doubt', (letter, reason) => {
    const executor = openBrittle();
    runBatch(executor, rounds(letter.repeat(5)));
    expect([executor.counts().restored, forksOf(executor)]).toEqual([0, { [reason]: 4 }]);
  });

  test('is out of memory only if an input does that by itself', () => {
    const executor = openBrittle();
    const alone = Array(5).fill(Buffer.from('m\0'));
    expect(runBatch(executor, alone)).toEqual(alone.map(() => 'out-of-memory'));
    // The second try finds no earlier input, and traps for that reason.
    expect(runBatch(executor, rounds('m'))).toEqual([null, 'illegal-instruction']);
    expect(executor.counts().restored).toBeGreaterThan(3);
  });
});

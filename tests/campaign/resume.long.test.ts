import { expect, test } from '@jest/globals';
import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { harness, kindsOf, useWorkspace } from '../cli/command.js';
import { outputOf, until } from '../processes.js';

const { path, write, cupFuzz, json, fuzz } = useWorkspace();

// Only a seed can get past this hash.
const mix = (sum: bigint, byte: number) =>
  BigInt.asUintN(64, (sum ^ (sum >> 29n) ^ BigInt(byte)) * 0x9e3779b97f4a7c15n);
const HASHED = harness(`
  uint64_t hash = 0;
  for (size_t i = 0; i < size; i++) hash = (hash ^ hash >> 29 ^ data[i]) * 0x9e3779b97f4a7c15;
  if (size == 1 && data[0] == 'a') abort();
  if (hash == ${[...Buffer.from('open sesame')].reduce(mix, 0n)}ULL) return data[size];`);

test("a running campaign refuses a second, shows its status, and a dead one's lock is not in the way", async () => {
  const run = cupFuzz(write('night.c', HASHED), '--seed=1');
  const output = outputOf(run);
  await until(() => /\[\d+ s\] .* 1 bug, last find/.test(output()));
  const second = await cupFuzz('night.c');
  expect([second.exitCode, second.stderr]).toEqual([
    2,
    expect.stringContaining('Another campaign is running'),
  ]);
  const live = await json('status', 'cup-out/night', '--json');
  expect(live).toMatchObject({ running: true, exitCode: 1, bugs: [{ kind: 'abort' }] });
  expect(output()).not.toContain('\x1b');

  run.kill('SIGKILL');
  await run;
  const dead = await json('status', '--json');
  expect(dead.running).toBe(false);
  expect(dead.execs).toBeGreaterThanOrEqual(live.execs);

  const history = () =>
    JSON.parse(readFileSync(path('cup-out/night/campaign.json'), 'utf8')).history;
  const before = history();
  write('later/seed', 'open sesame');
  const resumed = await json('night.c', '--runs=1000', '--corpus=later', '--json');
  expect(resumed.execs).toBe(dead.execs + 1000);
  expect(kindsOf(resumed)).toEqual(['abort', 'heap-buffer-overflow']);
  expect(resumed.bugs[0]).toMatchObject({ firstSeenAt: live.bugs[0].firstSeenAt });
  expect(resumed.bugs[0].hits).toBeGreaterThanOrEqual(dead.bugs[0].hits);
  expect(history()[0]).toEqual(before[0]);
  expect(history().at(-1).execs).toBe(resumed.execs);
});

test('a binary that is rebuilt in the night does not disturb its campaign', async () => {
  copyFileSync(path('cup-out/night/build/target'), path('prebuilt'));
  const run = cupFuzz('./prebuilt', '--time=2', '--json');
  const output = outputOf(run);
  await until(() => output().includes('Fuzzing'));
  writeFileSync(path('prebuilt'), 'half a link');
  expect((await run).exitCode).toBe(1);
});

test("a file among the target's arguments is found from its scratch folder", async () => {
  const source =
    '#include <stdio.h>\nint main(int n, char **args) { return fopen(args[1], "r") ? args[0][-1] : 0; }';
  const result = await fuzz(write('reader.c', source), 1, '--', write('etc/reader.conf', ''));
  expect(kindsOf(result)).toEqual(['stack-buffer-overflow']);
  expect(existsSync(`${result.out}/.scratch`)).toBe(false);
});

const BRANCHES = Array.from(
  { length: 30 },
  (_, index) => `if (size > ${index} && data[${index}] == 'k') sink++;`,
).join('\n');

test.each([
  ['nothing of a healthy target', '', /^$/],
  [
    'that a target never got past its first branches',
    'if (size < 5000) return 0;',
    /^The target never got past its first branches: \d of \d+ edges[^\n]*$/,
  ],
  [
    'that coverage is unstable',
    'static int calls; if (++calls % 2) sink--;',
    /^Coverage is unstable[^\n]*$/,
  ],
])('the summary says %s', async (name, start, warning) => {
  const source = write(`${name}.c`, harness(`${start}\n${BRANCHES}`, 'volatile int sink;'));
  const { stdout } = await cupFuzz(source, '--runs=20000', '--seed=1');
  expect([...stdout.matchAll(/^Warning: (.*)/gm)].map(([, text]) => text).join('\n')).toMatch(
    warning,
  );
});

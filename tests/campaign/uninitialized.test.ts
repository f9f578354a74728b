// uninitialized.long.test.ts has the rest.
import { expect, test } from '@jest/globals';
import { cpSync, readFileSync } from 'node:fs';
import { unpackInputs } from '../../driver/campaign/jobs/messages.js';
import { createMutantSampler } from '../../driver/campaign/jobs/mutants.js';
import { parseMessage, settingsSchema } from '../../driver/cluster/protocol.js';
import { projectPath } from '../../driver/os/project.js';
import { useWorkspace } from '../cli/command.js';
import { ALL_CASES, SEEDS, SOURCE, USE, casesOf, commentAt } from './uses.js';

delete process.env.CUP_CHECK_UNINITIALIZED;
const { path, write, fuzz, json, cupFuzz } = useWorkspace();

test('with no flag, a campaign finds each use, and keeps apart the overflows that are not from one', async () => {
  for (const seed of SEEDS) write(`seeds/${seed}`, seed);
  const result = await fuzz(SOURCE, 50_000, '--corpus=seeds', '--no-minimize', '--no-blockers');
  expect(casesOf(result)).toEqual(ALL_CASES);
  expect(result.bugs).toHaveLength(Object.keys(ALL_CASES).length);
  expect(result).toMatchObject({ warnings: [], uninitialized: { status: 'on' } });
  for (const { location, origin, consequences } of result.bugs.filter((it) => it.kind === USE)) {
    const name = commentAt(location);
    expect(commentAt(origin.allocated.find(({ user }) => user))).toBe(`${name}'s origin`);
    expect(origin.variable).toBe(name === 'variable' ? 'count' : undefined);
    expect(consequences?.length).toBe(name === 'wild' ? 1 : undefined);
  }
});

test('a stored use opens in every format with its origin, and so does its log', async () => {
  cpSync(projectPath('tests/formats/version-3'), path('stored'), { recursive: true });
  const { bugs, uninitialized } = await json('triage', 'stored', '--json');
  expect(uninitialized.status).toBe('on');
  expect(bugs).toMatchObject([{ kind: USE, cwe: 457, consequences: [{ location: { line: 5 } }] }]);
  expect((await json('triage', bugs[0].log, '--json')).bugs).toMatchObject([{ kind: USE }]);
  for (const format of ['text', 'markdown', 'html', 'sarif']) {
    const { stdout } = await cupFuzz('triage', 'stored', '--format', format);
    expect(stdout).toMatch(/unwritten value from memory allocated at \/src\/target\.c:3\b/);
    expect(stdout).toMatch(/At \/src\/target\.c:4\b.*Led to/s);
  }
});

test("a cluster's stored settings with a second build are read", () => {
  const text = readFileSync(projectPath('tests/formats/cluster-1-second/settings.json'), 'utf8');
  expect(parseMessage(settingsSchema, text)?.second).toMatchObject({ timeoutMs: 8000 });
});

test('the mutants with new paths are chosen first, and all cost a small part of the loop', () => {
  const [execs, batch, cost] = [2_000_000, 1000, 1000];
  let first = 0;
  const chosen: number[] = [];
  const sampler = createMutantSampler(
    {
      cost: () => cost,
      outcome: () => 0,
      path: (slot) => (slot === 777 ? 2 + first : 1),
      input: (slot) => new Uint8Array(Uint32Array.of(first + slot).buffer),
    },
    false,
    (parcel) => chosen.push(...unpackInputs(parcel).map((it) => Buffer.from(it).readUInt32LE())),
  );
  for (; first < execs; first += batch) sampler.consider(batch);
  sampler.flush();
  expect(chosen.filter((number) => number % batch === 777)).toHaveLength(execs / batch);
  expect(chosen.length).toBeGreaterThan(execs / 128);
  expect(chosen.length).toBeLessThan(execs / 100);
});

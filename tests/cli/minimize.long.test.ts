import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync, readdirSync } from 'node:fs';
import { harness, useWorkspace } from './command.js';

const { path, write, cupFuzz, json, fuzz } = useWorkspace();

// Cutting the first bug's input soon gives the second's.
const SOURCE = harness(
  `volatile char *table = malloc(16);
   if (size >= 6 && data[0] == 'W' && data[5] == '!') table[data[3]] = 1;
   if (size && size < 6 && data[0] == 'W') table[16] = 2;
   free((void *)table);`,
);
const LONG = `Wab\x7fd!${'padding '.repeat(40)}`;
const binary = () => path('out/build/target');
let first;

beforeAll(async () => {
  write('seeds/long', LONG);
  const options = ['--corpus', 'seeds', '--out', 'out', '--runs', '20000', '--seed', '1', '--json'];
  first = (await json(write('table.c', SOURCE), ...options)).bugs.find(
    ({ location }) => location.line === 3,
  );
});

test('a campaign minimises by itself, keeps the original, and finds what steers the access', () => {
  expect(readFileSync(first.input, 'latin1')).toBe('W0000!');
  expect(readFileSync(`${first.input}/../original`.replace('input/../', ''), 'latin1')).toBe(LONG);
  expect(first).toMatchObject({
    minimizedFrom: LONG.length,
    reproduces: 'always',
    capability: { offset: 48 },
    influence: { offset: [3], accessSize: [], objectSize: [], probed: 6 },
    severity: { level: 'critical' },
  });
  // Further than the seed and all that its study tried: the loop saw it, without a replay.
  expect(first.reach.past).toBeGreaterThan(200);
  expect(readFileSync(first.input.replace(/input$/, 'furthest'))[3]).toBe(first.reach.past + 15);
});

test('minimize writes beside its input, and stays with the same bug', async () => {
  const { bugs } = await json('minimize', binary(), '--input', 'seeds/long', '--json');
  expect(bugs).toMatchObject([{ id: first.id, input: 'seeds/long.min' }]);
  expect(readFileSync(path('seeds/long.min'), 'latin1')).toBe('W0000!');
  expect(readFileSync(path('seeds/long'), 'latin1')).toBe(LONG);
  const { stderr } = await cupFuzz('minimize', binary(), 'seeds/long', '--out', 'seeds/long');
  expect(stderr).toContain('never changes its input');
});

test('minimize takes up what --no-minimize left in a campaign', async () => {
  write('only/long', LONG);
  const { bugs, out } = await fuzz(binary(), 0, '--corpus', 'only', '--no-minimize');
  expect(readFileSync(bugs[0].input, 'latin1')).toBe(LONG);
  await cupFuzz('minimize', out);
  expect(readFileSync(bugs[0].input, 'latin1')).toBe('W0000!');
});

test('a crash that needs an earlier input is kept with just that one', async () => {
  const source = harness(
    `static char *volatile session; static int closed;
     if (!session) session = malloc(8);
     if (size == 4 && !memcmp(data, "shut", 4) && !closed++) free(session);
     if (size == 4 && !memcmp(data, "talk", 4)) return session[0];`,
  );
  const { bugs } = await fuzz(write('stateful.c', source), 20_000);
  expect(bugs).toMatchObject([{ kind: 'heap-use-after-free', reproduces: 'always' }]);
  const [{ sequence, command, input, id }] = bugs;
  expect(
    readdirSync(sequence).map((name) => readFileSync(`${sequence}/${name}`, 'latin1')),
  ).toEqual(['shut']);
  expect(readFileSync(input, 'latin1')).toBe('talk');
  expect((await execa('bash', ['-c', command], { cwd: path(), reject: false })).stdout).toContain(
    id,
  );
});

test('so is one that needs many', async () => {
  const source = harness('static int calls; if (++calls == 100) abort();');
  const { bugs } = await fuzz(write('counting.c', source), 1000);
  expect(bugs).toMatchObject([{ kind: 'abort', hits: 10 }]);
  expect(readdirSync(bugs[0].sequence)).toHaveLength(99);
});

test('a crash that cannot be replayed is kept, with its line, and marked', async () => {
  const source = harness('if (size == 3 && !getenv("CUP_HISTORY")) return data[size];');
  const { bugs, exitCode, out } = await fuzz(write('elusive.c', source), 1000);
  expect(bugs).toMatchObject([
    { kind: 'heap-buffer-overflow', reproduces: 'never', location: { line: 2 } },
  ]);
  expect(readFileSync(bugs[0].input)).toHaveLength(3);
  expect(exitCode).toBe(1);
  expect((await cupFuzz('triage', out, '--recheck')).stdout).toMatch(
    /Status: +open[^]*Reproduces: +no\./,
  );
});

test('a crash that comes by chance is marked, and its input left alone', async () => {
  const counter = path(write('counter', ''));
  const source = harness(
    `if (size < 9) return 0;
     FILE *file = fopen("${counter}", "a"); fputc(0, file); long count = ftell(file); fclose(file);
     if (count % 2) abort();`,
  );
  write('nine/input', '123456789abc');
  const { bugs } = await fuzz(write('flaky.c', source), 0, '--corpus', 'nine');
  expect(bugs).toMatchObject([{ kind: 'abort', reproduces: 'sometimes', minimizedFrom: null }]);
});

// An input that spoils the harness's process must not end the testing.
import { expect, test } from '@jest/globals';
import { readFileSync, readdirSync } from 'node:fs';
import { harness, useWorkspace } from '../cli/command.js';

const { path, write, fuzz, json } = useWorkspace();

/** Inputs do some work, and then `body`, until "off" has run. */
const switchable = (body) =>
  harness(
    `static volatile int is_off, sink;
     if (is_off) return 0;
     for (int i = 0; i < 100; i++) sink++;
     if (size > 0 && data[0] == 'a') sink++;
     if (size == 3 && !memcmp(data, "off", 3)) is_off = 1;
     ${body}`,
  );

test('the search goes on after such an input', async () => {
  const source = switchable(
    `if (size >= 16 && !memcmp(data, "deep", 4) && !memcmp(data + 4, "down", 4) &&
         !memcmp(data + 8, "in", 2) && !memcmp(data + 10, "here", 4)) abort();`,
  );
  for (const seed of ['', 'a', 'off']) write(`search/seed-${seed}`, seed);
  const { bugs } = await fuzz(write('search.c', source), 3_000_000, '--corpus=search');
  expect(bugs).toMatchObject([{ kind: 'abort' }]);
});

test('the seeds that came after such an input are run again', async () => {
  const source = switchable(
    `unsigned long hash = 0;
     for (size_t i = 0; i < size; i++) hash = hash * 1000003 + data[i];
     if (size == 9 && hash % 1000000007 == HASH) abort();`,
  );
  const secret = 'unguessed';
  const hash = [...Buffer.from(secret)].reduce(
    (sum, byte) => BigInt.asUintN(64, sum * 1000003n + BigInt(byte)),
    0n,
  );
  for (const seed of ['', 'a', 'off', 'later', secret]) write(`reload/seed-${seed}`, seed);
  const options = ['--corpus=reload', `-DHASH=${hash % 1000000007n}`, '--no-minimize'];
  const { bugs } = await fuzz(write('reload.c', source), 0, ...options);
  expect(bugs).toMatchObject([{ kind: 'abort' }]);
});

test('a merge keeps the inputs that come after such an input', async () => {
  const source = switchable('if (size == 5) sink++; else if (size == 6) sink--;');
  const seeds = ['a', 'off', 'later', 'latest'];
  seeds.forEach((seed, index) => write(`merge/${index}`, seed));
  await json('merge', write('merge.c', source), '--corpus=merge', '--out=merged', '--json');
  const merged = readdirSync(path('merged')).map((it) =>
    readFileSync(path(`merged/${it}`), 'utf8'),
  );
  expect(merged).toEqual(expect.arrayContaining(seeds));
});

test('a harness that only caches its work keeps its process', async () => {
  const source = harness(
    `static volatile char is_started, is_cached[256], sink;
     if (!is_started) {
       FILE *log = fopen("${path('starts')}", "a");
       fputc('.', log);
       fclose(log);
       is_started = 1;
     }
     if (size && !is_cached[data[0]])
       for (int i = 0; i < 1000; i++) is_cached[data[0]] = sink = 1;`,
  );
  await fuzz(write('cache.c', source), 2_000_000);
  // The probes of health start processes too, and a canary is doubted once.
  expect(readFileSync(path('starts'), 'utf8').length).toBeLessThan(10);
});

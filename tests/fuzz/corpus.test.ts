import { expect, test } from '@jest/globals';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { wordsFromLiterals } from '../../driver/fuzz/mutators/literals.js';
import { createRandom } from '../../driver/fuzz/mutators/random.js';
import { addEntry, createCorpus } from '../../driver/fuzz/queue/corpus.js';
import { createRarityScheduler } from '../../driver/fuzz/queue/scheduler.js';
import { harness, useWorkspace } from '../cli/command.js';

const { write, fuzz } = useWorkspace();
const corpusOf = (out) =>
  readdirSync(join(out, 'corpora')).map((name) =>
    readFileSync(join(out, 'corpora', name), 'latin1'),
  );

test.each(['1', '2'])('with %s jobs, a long entry gives way to a short one', async (jobs) => {
  const source = harness('static volatile int sink;\nif (memmem(data, size, "key", 3)) sink++;');
  write('seeds/long', `${'-'.repeat(300)}key${'-'.repeat(300)}`);
  const options = ['--corpus', 'seeds', '--jobs', jobs, '-D_GNU_SOURCE'];
  const { out, corpusSize } = await fuzz(write('key.c', source), 200_000, ...options);
  expect(corpusOf(out).sort()).toEqual(['', 'key']);
  expect(corpusSize).toBe(2);
});

test('both bodies of a function compute the same, also with varargs and computed goto', async () => {
  const source = harness(
    `unsigned plain = 0;
     for (size_t i = 0; i < size; i++) plain += data[i] & 1 ? data[i] : 2;
     if (plain != jumping(data, size) || sum(3, 1, plain, 2) != plain + 3) __builtin_trap();`,
    `#include <stdarg.h>
     __attribute__((noinline)) unsigned sum(int count, ...) {
       va_list list;
       va_start(list, count);
       volatile unsigned terms[count], total = 0;
       for (int i = 0; i < count; i++) total += terms[i] = va_arg(list, unsigned);
       va_end(list);
       return total;
     }
     __attribute__((noinline)) unsigned jumping(const uint8_t *data, size_t size) {
       static void *volatile labels[] = {&&even, &&odd};
       unsigned total = 0;
     next:
       if (size == 5 && !memcmp(data, "jump", 4) && data[4] == '!') abort();
       if (!size--) return total;
       goto *labels[data[size] & 1];
     even: total += 2; goto next;
     odd: total += data[size]; goto next;
     }`,
  );
  const { bugs } = await fuzz(write('clones.c', source), 50_000);
  expect(bugs).toMatchObject([{ kind: 'abort', location: { function: 'jumping' } }]);
});

test('turns go to rare features before common ones, and to cheap inputs before costly ones', () => {
  const corpus = createCorpus();
  const kinds = [
    [100, 10],
    [100, 10_000],
    [5000, 10],
  ];
  for (const [cost, reached] of kinds) {
    addEntry(corpus, { input: new Uint8Array(1), cost, features: [reached, 1e6] }, true);
  }
  const scheduler = createRarityScheduler(corpus, createRandom('1'), (reached) => reached);
  const turns = [0, 0, 0];
  for (let i = 0; i < 300; i++) turns[scheduler.next().index]++;
  expect(turns[0]).toBeGreaterThan(2 * (turns[1] + turns[2]));
});

test('of the literals, tokens become words and messages do not', () => {
  const literals = Buffer.from('while\0\0<!--\0while\0out of memory\0%d:%s\0error: \0x\x00100%\0');
  const words = wordsFromLiterals(literals).map((word) => Buffer.from(word).toString());
  expect(words).toEqual(['while', '<!--', '100%']);
});

// libFuzzer's interface for a target's own mutators.
import { expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { harness, useWorkspace } from '../cli/command.js';

const { write, fuzz } = useWorkspace();

const MASKING_MUTATOR = `size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
static void mask(uint8_t *to, const uint8_t *from, size_t size) {
  for (size_t i = 0; i < size; i++) to[i] = from[i] ^ (0xa5 + i * 7);
}
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed) {
  size = size ? size - 1 : 0;
  mask(data + 1, data + 1, size);
  size = LLVMFuzzerMutate(data + 1, size, max_size - 1);
  mask(data + 1, data + 1, size);
  data[0] = size;
  return size + 1;
}`;

test('a custom mutator makes every input, and LLVMFuzzerMutate knows the comparisons', async () => {
  const source = harness(
    `if (!size) return 0;
     if (data[0] != size - 1) __builtin_trap();
     uint8_t text[64];
     mask(text, data + 1, size - 1);
     if (size > 10 && !memcmp(text, "under mask", 10)) abort();`,
    MASKING_MUTATOR,
  );
  const { bugs, execs } = await fuzz(write('masked.c', source), 30_000, '--max-len', '65');
  expect(execs).toBe(30_000);
  expect(bugs).toMatchObject([{ kind: 'abort', location: { line: 6 } }]);
  expect(readFileSync(bugs[0].input)[1]).toBe('u'.charCodeAt(0) ^ 0xa5);
});

test('a custom crossover gets two entries, and works beside the usual mutators', async () => {
  const source = harness(
    `static volatile int sink;
     if (size == 1 && data[0] == 'a') sink++;
     if (size == 1 && data[0] == 'b') sink--;
     if (size == 10 && data[0] == 'a' && data[1] == 'b' && is_sealed(data)) abort();`,
    `static uint8_t seal(int i) { return i * i * 29 + 3; }
     static int is_sealed(const uint8_t *data) {
       double error = 0;
       for (int i = 2; i < 10; i++) error += data[i] ^ seal(i);
       return error < 0.5;
     }
     size_t LLVMFuzzerCustomCrossOver(const uint8_t *one, size_t one_size, const uint8_t *other,
                                      size_t other_size, uint8_t *out, size_t max, unsigned seed) {
       if (one_size != 1 || other_size != 1) return 0;
       out[0] = one[0], out[1] = other[0];
       for (int i = 2; i < 10; i++) out[i] = seal(i);
       return 10;
     }`,
  );
  const { bugs } = await fuzz(write('crossed.c', source), 2_000_000, '--stop-on-crash');
  expect(bugs).toMatchObject([{ kind: 'abort' }]);
});

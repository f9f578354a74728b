import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { createInputHistory } from '../../driver/fuzz/executor/input-history.js';

const START = 7;

test('what is remembered is the very last inputs, whole and in order', () => {
  const sizes = fc.array(fc.oneof(fc.nat(20), fc.nat(300_000)), { minLength: 1, maxLength: 8 });
  fc.assert(
    fc.property(fc.array(sizes, { minLength: 1, maxLength: 30 }), fc.nat(100), (batches, count) => {
      const history = createInputHistory();
      const all: string[] = [];
      for (const batch of batches) {
        const inputs = batch.map((size, slot) => Buffer.alloc(size, all.length + slot));
        const offsetOf = (slot: number) => START + Buffer.concat(inputs.slice(0, slot)).length;
        const slots = Uint32Array.from(batch.flatMap((size, slot) => [offsetOf(slot), size, 0, 0]));
        history.remember(new Uint8Array(slots.buffer), Buffer.concat(inputs), START);
        all.push(...inputs.map((input) => [input.length, input[0], input.at(-1)].join()));
      }
      const slot = batches.at(-1)!.length - 1;
      const recalled = history
        .before(slot, count)
        .map((it) => [it.length, it[0], it.at(-1)].join());
      expect(recalled.length).toBeGreaterThanOrEqual(Math.min(count, slot));
      expect(recalled.length).toBeLessThanOrEqual(count);
      expect(recalled).toEqual(all.slice(all.length - 1 - recalled.length, -1));
    }),
    { seed: 1, numRuns: 30 },
  );
});

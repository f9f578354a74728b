// The input history keeps the latest inputs in a ring buffer, because a crash may need earlier
// inputs to reproduce. Remembering a batch takes two copies: its slots and its data.
import { SLOT } from './protocol.js';

const RING_BYTES = 1 << 21;
const MOST_INPUTS = 1 << 16;

export interface InputHistory {
  /** Keeps a batch's slots, and its part of the data, which begins at `start`. */
  remember(slots: Uint8Array, data: Uint8Array, start: number): void;
  /** Up to `count` inputs, oldest first, that ran before this slot of the last batch. */
  before(slot: number, count: number): Uint8Array[];
}

interface Batch {
  /** The batch's offset in the ring, counted from the first byte that was ever written. */
  at: number;
  slotBytes: number;
  dataBytes: number;
  start: number;
}

export function createInputHistory(): InputHistory {
  let ring = Buffer.alloc(RING_BYTES);
  let batches: Batch[] = [];
  let end = 0;
  const isWhole = ({ at }: Batch): boolean => end - at <= ring.length;

  function inputsOf({ at, slotBytes, dataBytes, start }: Batch): Uint8Array[] {
    const slots = at % ring.length;
    const data = ring.subarray(slots + slotBytes, slots + slotBytes + dataBytes);
    return Array.from({ length: slotBytes / 4 / SLOT.words }, (_, slot) => {
      const field = (word: number): number =>
        ring.readUInt32LE(slots + (slot * SLOT.words + word) * 4);
      const offset = Math.max(field(SLOT.offset) - start, 0);
      return data.subarray(offset, offset + field(SLOT.size));
    });
  }

  return {
    remember(slots, data, start) {
      const bytes = slots.length + data.length;
      if (bytes > ring.length / 2) [ring, batches, end] = [Buffer.alloc(4 * bytes), [], 0];
      // A batch does not wrap around.
      if ((end % ring.length) + bytes > ring.length) end += ring.length - (end % ring.length);
      ring.set(slots, end % ring.length);
      ring.set(data, (end % ring.length) + slots.length);
      batches.push({ at: end, slotBytes: slots.length, dataBytes: data.length, start });
      end += bytes;
      if (!isWhole(batches[batches.length >> 1])) batches = batches.filter(isWhole);
    },
    before(slot, count) {
      const wanted = Math.min(count, MOST_INPUTS);
      const newestFirst: Uint8Array[] = [];
      for (const batch of batches.filter(isWhole).reverse()) {
        if (newestFirst.length >= wanted) break;
        const inputs = inputsOf(batch);
        newestFirst.push(...(batch === batches.at(-1) ? inputs.slice(0, slot) : inputs).reverse());
      }
      return newestFirst
        .slice(0, wanted)
        .reverse()
        .map((input) => Uint8Array.from(input));
    },
  };
}

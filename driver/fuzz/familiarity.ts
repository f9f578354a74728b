// Nearly all of an input's comparisons are ones that earlier inputs made, and that have been solved
// or will not be. Patching them all, every time, would cost more than the rest of the loop.
import type { ComparisonFilter } from './executor/protocol.js';
import type { Random } from './mutators/random.js';

const SLOTS = 1 << 18;
/** A test is looked at in its first few traces, and then ever more rarely, down to a floor. */
const ALWAYS = 6;
const MAX_TRACES = 16 * ALWAYS;

/** Returns a function that makes the filter for one trace. */
export function createFamiliarity(random: Random): () => ComparisonFilter {
  const traces = new Uint8Array(SLOTS);
  return () => {
    const verdicts = new Map<number, boolean>();
    return (key) => {
      const slot = key & (SLOTS - 1);
      let verdict = verdicts.get(slot);
      if (verdict === undefined) {
        if (traces[slot] < MAX_TRACES) traces[slot]++;
        verdicts.set(slot, (verdict = random.below(traces[slot]) < ALWAYS));
      }
      return verdict;
    };
  };
}

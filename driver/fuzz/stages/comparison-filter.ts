// The comparison filter skips comparisons that have often been traced. Earlier inputs made nearly
// all of an input's comparisons, and trying their candidates every time would cost more than the
// rest of the loop.
import type { ComparisonFilter } from '../executor/protocol.js';
import type { Random } from '../mutators/random.js';

const SLOTS = 1 << 18;
/** A comparison passes in this many traces, and then ever more rarely, down to one time in 16. */
const ALWAYS = 6;
const MAX_TRACES = 16 * ALWAYS;

/** Returns a function that makes the filter for one trace. */
export function createComparisonFilters(random: Random): () => ComparisonFilter {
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

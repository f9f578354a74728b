// Chooses which of a job's failures are replayed. The others are only counted.
import type { Executor } from '../../fuzz/executor/executor.js';
import type { Failure } from '../../fuzz/executor/protocol.js';
import type { Sample } from './messages.js';

const NEW_EDGE_SAMPLES_PER_SIGNATURE = 8;

type Unsent = Omit<Sample, 'seconds'>;

export interface Sampler {
  /** Returns the sample to send, if this failure is to be replayed. */
  consider(failure: Failure, reachedNewEdge: boolean, slot: number): Unsent | undefined;
  /** By signature, the failures since the last call that were not sampled. */
  takeHits(): Map<number, number>;
  /** For each signature with a new record reach since the last call, the input that set it. */
  takeFurthest(): Unsent[];
}

export function createSampler(executor: Executor): Sampler {
  const tallies = new Map<number, { failures: number; newEdges: number; reach: number }>();
  const furthest = new Map<number, Unsent>();
  let hits = new Map<number, number>();

  function consider(failure: Failure, reachedNewEdge: boolean, slot: number): Unsent | undefined {
    const { kind, frames, reach } = failure;
    const allocation = executor.annex.allocation(slot);
    // Each stack whose failure leads here is replayed, and so is the same crash without a failure.
    const signature = (failure.signature ^ allocation.stack) >>> 0;
    const tally = tallies.get(signature) ?? { failures: 0, newEdges: 0, reach };
    tallies.set(signature, tally);
    const sample = (rest: Pick<Sample, 'history' | 'hits' | 'isNovel'>): Unsent => ({
      signature,
      kind,
      frames,
      input: executor.input(slot),
      ...(allocation.number > 0 && { failedAllocation: allocation.number }),
      ...rest,
    });
    if (reach > tally.reach) {
      tally.reach = reach;
      furthest.set(signature, sample({ history: [], hits: 0, isNovel: true }));
    }
    const isNovel = reachedNewEdge && tally.newEdges++ < NEW_EDGE_SAMPLES_PER_SIGNATURE;
    // The 1st, 2nd, 4th, 8th... are sent, in case the earlier ones do not reproduce.
    const earlier = tally.failures++;
    if (isNovel || (earlier & tally.failures) === 0)
      return sample({
        history: allocation.number > 0 ? [] : executor.historyOf(slot),
        hits: 1,
        isNovel,
      });
    hits.set(signature, (hits.get(signature) ?? 0) + 1);
    return undefined;
  }

  return {
    consider,
    takeHits() {
      const taken = hits;
      hits = new Map();
      return taken;
    },
    takeFurthest() {
      const taken = [...furthest.values()];
      furthest.clear();
      return taken;
    },
  };
}

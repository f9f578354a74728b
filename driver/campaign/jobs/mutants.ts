// Chooses the mutants that the second build replays. It goes by counted cost alone and tells the
// loop nothing, so a seed takes the same steps with the check on or off, and chooses the same mutants.
import type { Executor } from '../../fuzz/executor/executor.js';
import { FORK_COST, OUTCOME, PATH_SHIFT } from '../../fuzz/executor/protocol.js';
import { packInputs, type Parcel } from './messages.js';

/** The mutants may cost this part of what the loop does. The second build is some times slower. */
const SHARE = 1 / 128;
/** A fork of the second build takes this much more than is counted, for the shadow's pages. */
const FORK_SURCHARGE = FORK_COST;
/** This much credit is kept for new paths. A campaign starts with twice as much. */
const RESERVE = { cost: 2_000_000, forks: 25 };
/** Parcels grow, so that a slow target's mutants do not wait long and a fast one's come in bulk. */
const PARCEL = { firstExecs: 64, growth: 1.25, cost: 100_000_000, bytes: 1 << 20 };
const PATHS = 2 ** (32 - PATH_SHIFT);
/** The paths are forgotten when there are this many, or new ones would pass for old. */
const MOST_PATHS = PATHS / 8;

/** What an execution with this counted cost takes from the credit. */
export const chargeFor = (cost: number): number =>
  cost >= FORK_COST ? cost + FORK_SURCHARGE : cost;

export interface MutantSampler {
  /** Looks at the first `count` slots of the executor's last batch. */
  consider(count: number): void;
  /** Sends what has been chosen so far. */
  flush(): void;
}

/** `forks` says that the second build needs a new process for each input. */
export function createMutantSampler(
  executor: Pick<Executor, 'cost' | 'outcome' | 'path' | 'input'>,
  forks: boolean,
  send: (parcel: Parcel) => void,
): MutantSampler {
  const seen = new Uint8Array(PATHS / 8);
  const reserve = forks ? RESERVE.forks * chargeFor(FORK_COST) : RESERVE.cost;
  let [withNewPath, others]: Uint8Array[][] = [[], []];
  let [credit, earned] = [2 * reserve, 2 * reserve];
  let [paths, execs, bytes, parcelExecs] = [0, 0, 0, PARCEL.firstExecs];

  function flush(): void {
    if (bytes === 0) return;
    // The checker may run out of credit, so the most promising come first.
    send({ ...packInputs([...withNewPath, ...others]), credit: earned });
    [withNewPath, others, earned, execs, bytes] = [[], [], 0, 0, 0];
    parcelExecs *= PARCEL.growth;
  }

  /** Returns what the mutant takes from the credit. */
  function choose(slot: number, list: Uint8Array[]): number {
    const input = executor.input(slot);
    const cost = executor.cost(slot);
    list.push(input);
    bytes += input.length + 1;
    return chargeFor(forks && cost < FORK_COST ? cost + FORK_COST : cost);
  }

  function consider(count: number): void {
    // This runs for every execution, and V8 would allocate for each change of `credit` itself.
    let [left, income] = [credit, 0];
    for (let slot = 0; slot < count; slot++) {
      // A new entry is checked in any case, and a failure by triage.
      if (executor.outcome(slot) & (OUTCOME.keep | OUTCOME.failed)) continue;
      income += SHARE * executor.cost(slot);
      if (left + income <= 0) continue;
      const path = executor.path(slot);
      if (path !== 0 && !(seen[path >>> 3] & (1 << (path & 7)))) {
        if (++paths % MOST_PATHS === 0) seen.fill(0);
        seen[path >>> 3] |= 1 << (path & 7);
        left -= choose(slot, withNewPath);
      } else if (left + income > reserve) {
        // The data may decide too, as with an index into a table that is filled in part.
        left -= choose(slot, others);
      }
    }
    credit = left + income;
    earned += income;
    execs += count;
    if (execs >= parcelExecs || earned >= SHARE * PARCEL.cost || bytes >= PARCEL.bytes) flush();
  }

  return { consider, flush };
}

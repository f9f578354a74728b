// One input can spoil a harness's process for all that follow, by lowering a library's memory limit
// or closing a shared handle, and the rest of the night would then test nothing. So a few corpus
// entries, the canaries, are run again from time to time, and the runner is replaced when one does
// much less than it would in a new process.
import type { Executor } from './executor/executor.js';
import { OUTCOME, overheadOf } from './executor/protocol.js';

const MOST_CANARIES = 4;
/** An input that does less work than this shows nothing. */
const LEAST_WORK = 4;
/** A canary has failed when its work falls to this part of the usual. */
const COLLAPSE = 1 / 2;
/** Between two rounds the loop spends at least this cost, and this many times that of a round. */
const INTERVAL = { cost: 16_000_000, rounds: 100 };
/** Each spoiled runner halves the interval, down to this part, and each sound one lengthens it. */
const HASTE = { most: 1 / 16, recovery: 1.1 };

interface Canary {
  input: Uint8Array;
  /** The cost of running it, less the executor's own. */
  work: number;
  isNew: boolean;
}

export interface Canaries {
  /** May make a canary of an input in the executor's last batch. */
  consider(slot: number): void;
  /** Returns whether a round is due, and if so starts the wait for the next. `cost` is that of all executions so far. */
  comeDue(cost: number): boolean;
  /** Runs a round. Returns true if the runner had been spoiled, and has been replaced. */
  mendRunner(): boolean;
}

export function createCanaries(executor: Executor): Canaries {
  let canaries: Canary[] = [];
  let [lastRound, haste] = [-Infinity, 1];
  const workIn = (input: Uint8Array, cost: number): number =>
    cost - overheadOf(input.length, executor.allEdges());

  // The first entry's cost includes the harness's lazy set-up, so it is never chosen.
  let [entries, nextChoice] = [0, 2];
  function consider(slot: number): void {
    if (!executor.hasHarness || !(executor.outcome(slot) & OUTCOME.keep) || ++entries < nextChoice)
      return;
    const input = executor.input(slot);
    const work = workIn(input, executor.cost(slot));
    if (work < LEAST_WORK) return;
    nextChoice = 2 * entries;
    // The oldest stays, because it is the likeliest to have first run in a sound process.
    if (canaries.push({ input, work, isNew: true }) > MOST_CANARIES) canaries.splice(1, 1);
  }

  /** Returns NaN if the input did not finish. The process has then been replaced or restored. */
  function measure({ input }: Canary, needsNewRunner = false): number {
    executor.workspace.set(input);
    executor.push(input.length);
    const ran = executor.run({ isCanary: true, needsNewRunner });
    return ran && !(executor.outcome(0) & OUTCOME.failed) ? workIn(input, executor.cost(0)) : NaN;
  }

  function findsSpoiled(canary: Canary): boolean {
    // A new canary runs twice, in case it is itself an input that spoils the process.
    if (canary.isNew) measure(canary);
    canary.isNew = false;
    const work = measure(canary);
    if (work > COLLAPSE * canary.work) return false;
    const [first, second] = Number.isNaN(work)
      ? [NaN, NaN]
      : [measure(canary, true), measure(canary)];
    if (second >= LEAST_WORK && work <= COLLAPSE * second) {
      canary.work = second;
      return true;
    }
    // The input's work depends on something else, such as a cache, or on its own earlier runs.
    canaries = canaries.filter((other) => other !== canary);
    if (second <= COLLAPSE * first) executor.run({ isCanary: true, needsNewRunner: true });
    return false;
  }

  return {
    consider,
    comeDue(cost) {
      const round = canaries.reduce((sum, { work }) => sum + work, 0);
      if (cost - lastRound < haste * Math.max(INTERVAL.cost, INTERVAL.rounds * round)) return false;
      lastRound = cost;
      return true;
    },
    mendRunner() {
      const wasSpoiled = canaries.some(findsSpoiled);
      haste = wasSpoiled ? Math.max(haste / 2, HASTE.most) : Math.min(haste * HASTE.recovery, 1);
      return wasSpoiled;
    },
  };
}

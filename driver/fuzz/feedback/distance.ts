// The distance feedback keeps the input that has come closest to each goal (see
// runtime/executor/goals.c). Such an input need not add coverage, so it is kept apart from the
// corpus, and only until another input comes closer.
import type { Executor } from '../executor/executor.js';
import { FIND_KIND, OUTCOME } from '../executor/protocol.js';
import type { Random } from '../mutators/random.js';
import type { Parent } from '../queue/corpus.js';
import { chooseByTournament } from '../queue/scheduler.js';
import type { Feedback } from './feedback.js';

/** An input gets one share more than the one it beat, up to this many: progress tends to go on. */
const MAX_SHARE = 8;

export interface ClosestInput extends Parent {
  /** The mode of the batch that found it. Its mutants must be measured in the same way. */
  readonly mode: number;
  /** How many goals it is closest to. */
  goals: number;
  /** The last input that came closer to one of those goals. */
  successor?: ClosestInput;
}

export interface DistanceFeedback extends Feedback {
  /** Chooses an input to mutate, if any is closest to a goal. */
  choose(random: Random): ClosestInput | undefined;
}

export function createDistanceFeedback(executor: Executor): DistanceFeedback {
  const byGoal = new Map<number, ClosestInput>();
  let kept: ClosestInput[] = [];
  let someAreBeaten = false;

  return {
    onOutcome(slot, outcome, finds, mode) {
      if (outcome & OUTCOME.failed || !(outcome & OUTCOME.closer)) return;
      const input = executor.input(slot);
      const closer = { input, cost: executor.cost(slot), spent: 0, share: 1, mode, goals: 0 };
      for (const { kind, id } of finds) {
        if (kind === FIND_KIND.feature) continue;
        const beaten = byGoal.get(id);
        byGoal.delete(id);
        if (beaten) beaten.goals--;
        if (kind === FIND_KIND.goalMet) continue;
        byGoal.set(id, closer);
        closer.goals++;
        if (!beaten || beaten === closer) continue;
        beaten.successor = closer;
        closer.share = Math.min(MAX_SHARE, Math.max(closer.share, beaten.share + 1));
      }
      kept.push(closer);
      someAreBeaten = true;
    },
    choose(random) {
      if (someAreBeaten) kept = kept.filter(({ goals }) => goals > 0);
      someAreBeaten = false;
      if (kept.length === 0) return undefined;
      const chosen = chooseByTournament(kept, random, ({ spent }) => spent);
      chosen.successor = undefined;
      return chosen;
    },
  };
}

/** Returns the input that has beaten `chosen` since it was chosen, and is still closest to a goal. */
export function successorOf(chosen: ClosestInput): ClosestInput | undefined {
  let successor = chosen.successor;
  while (successor?.goals === 0) successor = successor.successor;
  if (successor) successor.successor = undefined;
  return successor;
}

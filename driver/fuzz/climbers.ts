// For each goal (see runtime/executor/goals.c), the input that has come closest to it. These add no
// coverage, so they are kept apart from the corpus, and only until another comes closer.
import { chooseNeediest, type Parent } from './corpus.js';
import { FIND_KIND, type Find } from './executor/protocol.js';
import type { Random } from './mutators/random.js';

/** A line that has climbed often is likely to climb again, and gets up to this many shares. */
const MAX_SHARE = 8;

export interface Climber extends Parent {
  /** What was measured when it was found, and so must be for its mutants. */
  readonly mode: number;
  /** How many goals it is closest to. */
  goals: number;
  /** The last input to take one of them over. */
  successor?: Climber;
}

export interface Climbers {
  add(found: Pick<Climber, 'input' | 'cost' | 'mode'>, finds: readonly Find[]): void;
  choose(random: Random): Climber | undefined;
}

export function createClimbers(): Climbers {
  const closest = new Map<number, Climber>();
  let climbers: Climber[] = [];
  let someAreBeaten = false;

  return {
    add({ input, cost, mode }, finds) {
      const climber = { input, cost, spent: 0, share: 1, mode, goals: 0 };
      for (const { kind, id } of finds) {
        if (kind === FIND_KIND.feature) continue;
        const beaten = closest.get(id);
        closest.delete(id);
        if (beaten) beaten.goals--;
        if (kind === FIND_KIND.goalMet) continue;
        closest.set(id, climber);
        climber.goals++;
        if (!beaten || beaten === climber) continue;
        beaten.successor = climber;
        climber.share = Math.min(MAX_SHARE, Math.max(climber.share, beaten.share + 1));
      }
      climbers.push(climber);
      someAreBeaten = true;
    },
    choose(random) {
      if (someAreBeaten) climbers = climbers.filter(({ goals }) => goals > 0);
      someAreBeaten = false;
      if (climbers.length === 0) return undefined;
      const chosen = chooseNeediest(climbers, random, ({ spent }) => spent);
      chosen.successor = undefined;
      return chosen;
    },
  };
}

/** Who carries on the climb, if `climber` has been beaten since it was chosen. */
export function heirOf(climber: Climber): Climber | undefined {
  let heir = climber.successor;
  while (heir?.goals === 0) heir = heir.successor;
  if (heir) heir.successor = undefined;
  return heir;
}

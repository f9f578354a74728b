// The scheduler chooses the corpus entry that a stage works on next.
import type { Random } from '../mutators/random.js';
import type { Corpus, Entry, Parent } from './corpus.js';

const TOURNAMENT_SIZE = 4;
/** An entry's own mutant counts as this many other executions that happen to reach its features. */
const OWN_MUTANT_WORTH = 8;
/** Only this many of an entry's features are searched for the rarest one. */
const FEATURES_ASKED_ABOUT = 16;

export interface Scheduler {
  /** Chooses an entry. The corpus must not be empty. */
  next(): Entry;
}

/** Draws a few parents at random, and returns the one that has had the least of its share of effort. */
export function chooseByTournament<Kind extends Parent>(
  parents: readonly Kind[],
  random: Random,
  effortOn: (parent: Kind) => number,
): Kind {
  let [best, least] = [parents[0], Infinity];
  for (let round = 0; round < TOURNAMENT_SIZE; round++) {
    const rival = random.pick(parents);
    const effort = effortOn(rival) / rival.share;
    if (effort < least) [best, least] = [rival, effort];
  }
  return best;
}

/**
 * Any execution that reaches an entry's rarest feature counts as effort on that entry. So new
 * entries and rare features come first, and those whose mutants are slow, crash or hang come last.
 */
export function createRarityScheduler(
  { entries }: Corpus,
  random: Random,
  timesReached: (feature: number) => number,
): Scheduler {
  function effortOn({ features, spent, cost }: Entry): number {
    const counts = features.slice(-FEATURES_ASKED_ABOUT).map(timesReached);
    const rarest = counts.length > 0 ? Math.min(...counts) : 0;
    return (spent + (rarest * cost) / OWN_MUTANT_WORTH) * Math.sqrt(cost);
  }
  return { next: () => chooseByTournament(entries, random, effortOn) };
}

// The inputs worth mutating, and whose turn it is.
import type { Random } from './mutators/random.js';

const TOURNAMENT_SIZE = 4;
/** How many times more effort a new edge earns than a new hit count. */
const NEW_EDGE_SHARE = 4;
/** An entry's own mutant is worth this many of another's that happen to reach its features. */
const OWN_MUTANT_WORTH = 8;
const FEATURES_ASKED_ABOUT = 16;

/** An input that gets turns at being mutated. */
export interface Parent {
  input: Uint8Array;
  /** The mean cost of running one of its mutants, crashes and hangs included. */
  cost: number;
  /** The cost of all its mutants so far. */
  spent: number;
  readonly share: number;
}

export interface Entry extends Parent {
  readonly index: number;
  /** What it was first to reach. A shorter input that has all of these can take its place. */
  readonly features: readonly number[];
}

/** Those with a new edge come first, newest first. A new hit count seldom leads to a new comparison. */
interface Unsolved {
  edges: Entry[];
  counts: Entry[];
  /** How many of `counts` have been taken. */
  taken: number;
}

export const noneUnsolved = (): Unsolved => ({ edges: [], counts: [], taken: 0 });

export function takeUnsolved({ unsolved }: Corpus): Entry | undefined {
  const { edges, counts } = unsolved;
  return edges.pop() ?? (unsolved.taken < counts.length ? counts[unsolved.taken++] : undefined);
}

export interface Corpus {
  readonly entries: Entry[];
  /** The entries' inputs, for splicing. */
  readonly inputs: Uint8Array[];
  /** Entries whose comparisons have not been looked at. */
  unsolved: Unsolved;
}

export function createCorpus(): Corpus {
  return { entries: [], inputs: [], unsolved: noneUnsolved() };
}

export function addEntry(
  corpus: Corpus,
  { input, cost, features }: Pick<Entry, 'input' | 'cost' | 'features'>,
  newEdge: boolean,
): void {
  const share = newEdge ? NEW_EDGE_SHARE : 1;
  const entry = { input, cost, spent: 0, share, index: corpus.entries.length, features };
  corpus.entries.push(entry);
  corpus.inputs.push(input);
  corpus.unsolved[newEdge ? 'edges' : 'counts'].push(entry);
}

export function replaceInput(corpus: Corpus, entry: Entry, input: Uint8Array): void {
  entry.input = corpus.inputs[entry.index] = input;
}

/** Of a few parents drawn at random, the one that has had least of its share of effort. */
export function chooseNeediest<Kind extends Parent>(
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
export function chooseEntry(
  { entries }: Corpus,
  random: Random,
  timesReached: (feature: number) => number,
): Entry {
  return chooseNeediest(entries, random, ({ features, spent, cost }) => {
    const counts = features.slice(-FEATURES_ASKED_ABOUT).map(timesReached);
    const rarest = counts.length > 0 ? Math.min(...counts) : 0;
    return (spent + (rarest * cost) / OWN_MUTANT_WORTH) * Math.sqrt(cost);
  });
}

export function charge(parent: Parent, cost: number, mutants: number): void {
  parent.spent += cost;
  if (mutants > 0) parent.cost = (parent.cost + cost / mutants) / 2;
}

// The inputs worth mutating, and whose turn it is.
import type { Random } from './random.js';

const TOURNAMENT_SIZE = 4;
/** How many times more effort a new edge earns than a new hit count. */
const NEW_EDGE_SHARE = 4;

export interface Entry {
  readonly input: Uint8Array;
  /** The mean cost of running one of its mutants, crashes and hangs included. */
  cost: number;
  /** The cost of all its mutants so far. */
  spent: number;
  readonly share: number;
}

export interface Corpus {
  readonly entries: Entry[];
  /** The entries' inputs, for splicing. */
  readonly inputs: Uint8Array[];
  /** Entries whose comparisons have not been looked at. */
  readonly unsolved: Entry[];
}

export function createCorpus(): Corpus {
  return { entries: [], inputs: [], unsolved: [] };
}

export function addEntry(corpus: Corpus, input: Uint8Array, cost: number, newEdge: boolean): void {
  const entry = { input, cost, spent: 0, share: newEdge ? NEW_EDGE_SHARE : 1 };
  corpus.entries.push(entry);
  corpus.inputs.push(input);
  corpus.unsolved.push(entry);
}

/**
 * Of a few entries drawn at random, the one that has had least of its share. New entries so come
 * first, and those whose mutants are slow, crash or hang get fewer of them.
 */
export function chooseEntry({ entries }: Corpus, random: Random): Entry {
  let best = random.pick(entries);
  for (let round = 1; round < TOURNAMENT_SIZE; round++) {
    const rival = random.pick(entries);
    if (rival.spent / rival.share < best.spent / best.share) best = rival;
  }
  return best;
}

export function chargeEntry(entry: Entry, cost: number, mutants: number): void {
  entry.spent += cost;
  if (mutants > 0) entry.cost = (entry.cost + cost / mutants) / 2;
}

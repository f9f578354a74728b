// The corpus in memory: the inputs that the loop keeps for mutation.

/** An entry that reached a new edge earns this many times the effort of one with a new hit count. */
const NEW_EDGE_SHARE = 4;

/** An input that gets turns at being mutated. */
export interface Parent {
  input: Uint8Array;
  /** The mean cost of running one of its mutants, crashes and hangs included. */
  cost: number;
  /** The cost of all its mutants so far. */
  spent: number;
  /** How much effort it earns, relative to other parents. */
  readonly share: number;
}

export interface Entry extends Parent {
  readonly index: number;
  /** The features that it was first to reach. A shorter input with all of them can replace it. */
  readonly features: readonly number[];
}

/** The new entries that one stage has not yet worked on. */
export interface Backlog {
  add(entry: Entry, newEdge: boolean): void;
  take(): Entry | undefined;
}

export interface Corpus {
  readonly entries: Entry[];
  /** The entries' inputs, for splicing. */
  readonly inputs: Uint8Array[];
  /** Every new entry is added to each of these. */
  backlogs: Backlog[];
}

export function createCorpus(): Corpus {
  return { entries: [], inputs: [], backlogs: [] };
}

/**
 * Opens a backlog for a stage that works on each new entry once. Entries with a new edge come
 * first, newest first, because a new hit count seldom leads to new code. The rest come oldest first.
 */
export function openBacklog(corpus: Corpus): Backlog {
  const withNewEdge: Entry[] = [];
  const others: Entry[] = [];
  let othersTaken = 0;
  const backlog: Backlog = {
    add: (entry, newEdge) => void (newEdge ? withNewEdge : others).push(entry),
    take: () =>
      withNewEdge.pop() ?? (othersTaken < others.length ? others[othersTaken++] : undefined),
  };
  corpus.backlogs.push(backlog);
  return backlog;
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
  for (const backlog of corpus.backlogs) backlog.add(entry, newEdge);
}

export function replaceInput(corpus: Corpus, entry: Entry, input: Uint8Array): void {
  entry.input = corpus.inputs[entry.index] = input;
}

/** Records that a batch of the parent's mutants has run, at this total cost. */
export function charge(parent: Parent, cost: number, mutants: number): void {
  parent.spent += cost;
  if (mutants > 0) parent.cost = (parent.cost + cost / mutants) / 2;
}

// Runs batches within a budget, and passes on what they found.
import type { Climbers } from './climbers.js';
import { addEntry, replaceInput, type Corpus, type Entry } from './corpus.js';
import type { Batch, Executor } from './executor/executor.js';
import {
  FIND_KIND,
  MODE,
  OUTCOME,
  type Comparison,
  type ComparisonFilter,
  type Failure,
  type Find,
} from './executor/protocol.js';
import { createDraft, type Draft } from './mutators/draft.js';

export interface Listener {
  /** The input has joined the corpus. */
  onFind(input: Uint8Array): void;
  /** A shorter input has taken the place of one in the corpus. */
  onShrink(old: Uint8Array, input: Uint8Array): void;
  /** An input crashed, hung or leaked. Its slot in the executor holds only during the call. */
  onFailure(failure: Failure, reachedNewEdge: boolean, slot: number): void;
}

export interface Runner {
  /** Where the next input is made. */
  readonly draft: Draft;
  /** Executions so far. */
  readonly execs: number;
  /** The cost of all executions, and how many of them reached a new edge and finished. */
  readonly totals: { readonly cost: number; readonly newEdges: number };
  /** What `execs` was when an input last joined the corpus, and when one last reached a new edge. */
  readonly last: { readonly find: number; readonly newEdge: number };
  /** The executions left in the budget. */
  remaining(): number;
  /** Adds the draft to the batch. Returns whether the batch and the budget have room for another. */
  submit(roomToGrow?: boolean): boolean;
  /** Runs the batch, and returns its cost. An input of it may take the place of `batch.rival`. */
  flush(batch?: Batch<Entry>): number;
  /** Runs the draft alone, and returns the comparisons that it made. */
  trace(isWanted?: ComparisonFilter): Comparison[];
  /** The cost of one input of the last batch. */
  costOf(slot: number): number;
}

export interface RunnerOptions {
  executor: Executor;
  corpus: Corpus;
  climbers: Climbers;
  listener: Listener;
  runs: number;
}

export function createRunner({
  executor,
  corpus,
  climbers,
  listener,
  runs,
}: RunnerOptions): Runner {
  const draft = createDraft(executor.workspace);
  const last = { find: 0, newEdge: 0 };
  const totals = { cost: 0, newEdges: 0 };
  let execs = 0;
  let submitted = 0;

  function keep(slot: number, newEdge: boolean, finds: Find[]): void {
    const input = executor.input(slot);
    const features = finds.filter(({ kind }) => kind === FIND_KIND.feature).map(({ id }) => id);
    addEntry(corpus, { input, cost: executor.cost(slot), features }, newEdge);
    features.forEach(executor.secure);
    listener.onFind(input);
    last.find = execs;
    if (!newEdge) return;
    last.newEdge = execs;
    totals.newEdges++;
  }

  function report(slot: number, outcome: number, finds: Find[], mode: number): void {
    const newEdge = (outcome & OUTCOME.newEdge) !== 0;
    if (outcome & OUTCOME.keep) keep(slot, newEdge, finds);
    if (outcome & OUTCOME.failed) {
      listener.onFailure(executor.failure(slot), newEdge, slot);
    } else if (outcome & OUTCOME.closer) {
      climbers.add({ input: executor.input(slot), cost: executor.cost(slot), mode }, finds);
    }
  }

  function shrink(entry: Entry, slot: number): void {
    const input = executor.input(slot);
    listener.onShrink(entry.input, input);
    replaceInput(corpus, entry, input);
  }

  function flush(batch: Batch<Entry> = {}): number {
    if (submitted === 0) return 0;
    const count = executor.run(batch);
    const finds = executor.finds();
    submitted = 0;
    execs += count;
    let cost = 0;
    let shortest = -1;
    for (let slot = 0; slot < count; slot++) {
      cost += executor.cost(slot);
      const outcome = executor.outcome(slot) & ~OUTCOME.made;
      if (outcome === 0) continue;
      if (outcome !== OUTCOME.smaller)
        report(slot, outcome, finds.get(slot) ?? [], batch.mode ?? 0);
      else if (shortest < 0 || executor.size(slot) < executor.size(shortest)) shortest = slot;
    }
    if (batch.rival && shortest >= 0) shrink(batch.rival, shortest);
    totals.cost += cost;
    return cost;
  }

  function submit(roomToGrow = false): boolean {
    submitted++;
    return executor.push(draft.size, roomToGrow) && execs + submitted < runs;
  }

  return {
    draft,
    last,
    totals,
    get execs() {
      return execs;
    },
    remaining: () => runs - execs,
    submit,
    flush,
    trace(isWanted) {
      submit();
      flush({ mode: MODE.logComparisons });
      return executor.comparisons(isWanted);
    },
    costOf: executor.cost,
  };
}

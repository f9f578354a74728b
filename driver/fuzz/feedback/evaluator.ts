// The evaluator runs batches within the budget, and passes their outcomes to the feedbacks.
import type { Batch, Executor } from '../executor/executor.js';
import {
  MODE,
  OUTCOME,
  type Comparison,
  type ComparisonFilter,
  type Find,
} from '../executor/protocol.js';
import { toAscii } from '../mutators/ascii.js';
import { createDraft, type Draft } from '../mutators/draft.js';
import type { Entry } from '../queue/corpus.js';
import type { Feedback } from './feedback.js';

export interface Evaluator {
  /** The buffer in which a stage makes the next input. */
  readonly draft: Draft;
  /** The number of executions so far. */
  readonly execs: number;
  /** The cost of all executions, and how many of them reached a new edge and finished. */
  readonly totals: { readonly cost: number; readonly newEdges: number };
  /**
   * What `execs` was when an input last joined the corpus, and when one last reached a new edge.
   */
  readonly last: { readonly find: number; readonly newEdge: number };
  /** The executions left in the budget. */
  remaining(): number;
  /**
   * Adds the draft to the batch. Returns whether the batch and the budget have room for another.
   */
  submit(roomToGrow?: boolean): boolean;
  /** Does the same for an input from elsewhere, which --only-ascii leaves as it is. */
  submitUnchanged(): boolean;
  /** Runs the batch, and returns its cost. An input of it may take the place of `batch.rival`. */
  flush(batch?: Batch<Entry>): number;
  /** Runs the draft alone, and returns the comparisons that it made. */
  trace(isWanted?: ComparisonFilter): Comparison[];
  /** The cost of one input of the last batch. */
  costOf(slot: number): number;
  /** Feedbacks are called in the order in which they were added. */
  addFeedback(feedback: Feedback): void;
}

/** `runs` is the budget of executions. */
export function createEvaluator(executor: Executor, runs: number, onlyAscii = false): Evaluator {
  const feedbacks: Feedback[] = [];
  const draft = createDraft(executor.workspace);
  const last = { find: 0, newEdge: 0 };
  const totals = { cost: 0, newEdges: 0 };
  let execs = 0;
  let submitted = 0;

  function report(slot: number, outcome: number, finds: Find[], mode: number): void {
    for (const feedback of feedbacks) feedback.onOutcome(slot, outcome, finds, mode);
    if (!(outcome & OUTCOME.keep)) return;
    last.find = execs;
    if (!(outcome & OUTCOME.newEdge)) return;
    last.newEdge = execs;
    totals.newEdges++;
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
    if (batch.rival && shortest >= 0)
      for (const feedback of feedbacks) feedback.onSmaller?.(shortest, batch.rival);
    for (const feedback of feedbacks) feedback.onBatch?.(count);
    totals.cost += cost;
    return cost;
  }

  function submitUnchanged(roomToGrow = false): boolean {
    submitted++;
    return executor.push(draft.size, roomToGrow) && execs + submitted < runs;
  }

  function submit(roomToGrow = false): boolean {
    if (onlyAscii) toAscii(draft);
    return submitUnchanged(roomToGrow);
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
    submitUnchanged,
    flush,
    trace(isWanted) {
      submit();
      flush({ mode: MODE.logComparisons });
      return executor.comparisons(isWanted);
    },
    costOf: executor.cost,
    addFeedback: (feedback) => void feedbacks.push(feedback),
  };
}

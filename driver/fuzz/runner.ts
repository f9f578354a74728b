// Runs batches within a budget, and passes on what they found.
import { addEntry, type Corpus } from './corpus.js';
import { createDraft, type Draft } from './draft.js';
import type { Executor } from './executor.js';
import { OUTCOME, type Comparison, type Failure } from './protocol.js';

export interface Listener {
  /** The input has joined the corpus. */
  onFind(input: Uint8Array): void;
  /** An input crashed, hung or leaked. `readInput` works only during the call. */
  onFailure(failure: Failure, reachedNewEdge: boolean, readInput: () => Uint8Array): void;
}

export interface Runner {
  /** Where the next input is made. */
  readonly draft: Draft;
  /** Executions so far. */
  readonly execs: number;
  /** The executions left in the budget. */
  remaining(): number;
  /** Adds the draft to the batch. Returns whether the batch and the budget have room for another. */
  submit(): boolean;
  /** Runs the batch, and returns its cost. */
  flush(): number;
  /** Runs the draft alone, and returns the comparisons that it made. */
  trace(): Comparison[];
  /** The cost of one input of the last batch. */
  costOf(slot: number): number;
}

export function createRunner(
  executor: Executor,
  corpus: Corpus,
  listener: Listener,
  runs: number,
): Runner {
  const draft = createDraft(executor.workspace);
  let execs = 0;
  let submitted = 0;

  function report(slot: number, outcome: number): void {
    const newEdge = (outcome & OUTCOME.newEdge) !== 0;
    if (outcome & OUTCOME.keep) {
      const input = executor.input(slot);
      addEntry(corpus, input, executor.cost(slot), newEdge);
      listener.onFind(input);
    }
    if (outcome & OUTCOME.failed) {
      listener.onFailure(executor.failure(slot), newEdge, () => executor.input(slot));
    }
  }

  function run(trace: boolean): number {
    const count = submitted > 0 ? executor.run(trace) : 0;
    submitted = 0;
    execs += count;
    let cost = 0;
    for (let slot = 0; slot < count; slot++) {
      cost += executor.cost(slot);
      const outcome = executor.outcome(slot);
      if (outcome !== 0) report(slot, outcome);
    }
    return cost;
  }

  function submit(): boolean {
    submitted++;
    return executor.push(draft.size) && execs + submitted < runs;
  }

  return {
    draft,
    get execs() {
      return execs;
    },
    remaining: () => runs - execs,
    submit,
    flush: () => run(false),
    trace() {
      submit();
      run(true);
      return executor.comparisons();
    },
    costOf: executor.cost,
  };
}

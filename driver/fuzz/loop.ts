// The fuzz loop. Nothing here looks at a clock, so the same seed takes the same steps.
import { addEntry, chargeEntry, chooseEntry, createCorpus, type Entry } from './corpus.js';
import { resetDraft } from './draft.js';
import type { Executor } from './executor.js';
import { mutate, type Material } from './mutators.js';
import { createRandom } from './random.js';
import { createRunner, type Listener } from './runner.js';
import { createSolver } from './solver.js';

/** What a batch of mutants should cost: a few milliseconds, which hides the round trip. */
const BATCH_COST = 1_000_000;
const MIN_BATCH = 4;
const SOLVE_COST = 8 * BATCH_COST;
/** A mutant is solved once in this many steps: checksums and lengths differ from its parent's. */
const SOLVE_MUTANT_ODDS = 32;
const NO_INPUT = new Uint8Array(0);

export interface LoopOptions {
  executor: Executor;
  listener: Listener;
  seed: string;
  /** The budget of executions. */
  runs: number;
  dictionary: readonly Uint8Array[];
}

export interface Loop {
  execs(): number;
  /** Runs inputs from elsewhere, whatever the budget, and keeps those that add coverage. */
  load(inputs: readonly Uint8Array[]): void;
  /** Does a few milliseconds of work. Returns false once the budget is used up. */
  step(): boolean;
}

export function createLoop({ executor, listener, seed, runs, dictionary }: LoopOptions): Loop {
  const random = createRandom(seed);
  const corpus = createCorpus();
  const runner = createRunner(executor, corpus, listener, runs);
  const solver = createSolver(runner, random);
  const { draft } = runner;
  const material: Material = {
    random,
    inputs: corpus.inputs,
    words: dictionary,
    learnedWords: solver.words,
  };

  function runMutants(entry: Entry): void {
    const wanted = Math.max(MIN_BATCH, BATCH_COST / entry.cost);
    let count = 0;
    do {
      resetDraft(draft, entry.input);
      mutate(draft, material);
      count++;
    } while (runner.submit() && count < wanted);
    chargeEntry(entry, runner.flush(), count);
  }

  function solveEntry(entry: Entry): void {
    resetDraft(draft, entry.input);
    solver.solve(SOLVE_COST / entry.cost);
    resetDraft(draft, entry.input);
    solver.pad();
    solver.solve();
  }

  function solveMutant(entry: Entry): void {
    resetDraft(draft, entry.input);
    mutate(draft, material);
    solver.solve();
  }

  return {
    execs: () => runner.execs,
    load(inputs) {
      for (const input of inputs) {
        resetDraft(draft, input);
        if (!runner.submit()) runner.flush();
      }
      runner.flush();
    },
    step() {
      if (runner.remaining() <= 0) return false;
      // Every input so far has failed, or been turned down; the search must start somewhere.
      if (corpus.entries.length === 0) addEntry(corpus, NO_INPUT, BATCH_COST, false);
      const unsolved = random.below(2) === 0 ? corpus.unsolved.pop() : undefined;
      if (unsolved) solveEntry(unsolved);
      else if (random.below(SOLVE_MUTANT_ODDS) === 0) solveMutant(chooseEntry(corpus, random));
      else runMutants(chooseEntry(corpus, random));
      return true;
    },
  };
}

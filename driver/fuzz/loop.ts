// The fuzz loop joins the corpus, the feedbacks and the stages. No part of it reads a clock, so the
// same seed takes the same steps.
import { createCanaries } from './canaries.js';
import type { Executor } from './executor/executor.js';
import { createCoverageFeedback } from './feedback/coverage.js';
import { createEvaluator } from './feedback/evaluator.js';
import { createFailureFeedback } from './feedback/failure.js';
import type { Listener } from './feedback/feedback.js';
import { resetDraft } from './mutators/draft.js';
import { wordsFromLiterals } from './mutators/literals.js';
import type { MutatorContext } from './mutators/mutators.js';
import { createRandom } from './mutators/random.js';
import { addEntry, createCorpus } from './queue/corpus.js';
import { createRarityScheduler } from './queue/scheduler.js';
import { createMender } from './stages/checksum-mender.js';
import { BATCH_COST } from './stages/mutation.js';
import { createStageScheduler } from './stages/stage-scheduler.js';
import type { StageOptions, StageRow } from './stages/stage.js';
import { STAGES } from './stages/table.js';

/** The mutators' `lengthLimit` starts at `first`, and grows whenever so many executions find nothing. */
const LENGTH_CONTROL = { first: 64, growth: 1.25, execs: 2000 };

/** Inputs that a spoiled runner may have been given are run again, this many at a time. */
const RELOADED_AT_ONCE = 32;

export interface LoopOptions extends StageOptions {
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
  /** Loads another job's finds. They join no backlog, because that job's stages work on them. */
  adopt(inputs: readonly Uint8Array[]): void;
  /** Does a few milliseconds of work. Returns false once the budget is used up. */
  step(): boolean;
}

export function createLoop(options: LoopOptions, stages: readonly StageRow[] = STAGES): Loop {
  const { executor, listener } = options;
  const random = createRandom(options.seed);
  const corpus = createCorpus();
  const scheduler = createRarityScheduler(corpus, random, executor.timesReached);
  const evaluator = createEvaluator(executor, options.runs, options.onlyAscii);
  evaluator.addFeedback(createCoverageFeedback(executor, corpus, listener));
  evaluator.addFeedback(createFailureFeedback(executor, listener));
  const canaries = createCanaries(executor);
  evaluator.addFeedback({ onOutcome: canaries.consider });
  let isInStage = false;
  evaluator.addFeedback({
    onOutcome() {},
    onBatch: (count) => void (isInStage && listener.onMutants?.(count)),
  });
  const { draft } = evaluator;
  const mutatorContext: MutatorContext = {
    random,
    inputs: corpus.inputs,
    words: options.dictionary,
    learnedWords: [],
    literals: wordsFromLiterals(executor.literals()),
    lengthLimit: LENGTH_CONTROL.first,
  };
  const mender = createMender(executor, evaluator);
  const parts = { options, executor, mender, corpus, scheduler, mutatorContext, random };
  // Inputs from elsewhere are run as they are, and the stages' inputs are mended.
  const stageScheduler = createStageScheduler(stages, { ...parts, evaluator: mender.evaluator });
  /** The inputs from elsewhere that have run since the canaries last did. */
  let unconfirmed: (readonly Uint8Array[])[] = [];
  let [limitGrewAt, literalBytes] = [0, executor.literals().length];

  function growLengthLimit(): void {
    if (evaluator.execs - Math.max(limitGrewAt, evaluator.last.find) < LENGTH_CONTROL.execs) return;
    limitGrewAt = evaluator.execs;
    const grown = Math.ceil(mutatorContext.lengthLimit * LENGTH_CONTROL.growth);
    mutatorContext.lengthLimit = Math.min(draft.bytes.length, grown);
  }

  /** A library brings its strings along when an input first loads it. */
  function refreshLiterals(): void {
    const literals = executor.literals();
    if (literals.length <= literalBytes) return;
    literalBytes = literals.length;
    mutatorContext.literals = wordsFromLiterals(literals);
  }

  function load(inputs: readonly Uint8Array[]): void {
    let first = 0;
    for (const [index, input] of inputs.entries()) {
      resetDraft(draft, input);
      if (evaluator.submitUnchanged() && index < inputs.length - 1) continue;
      const corruptions = executor.corruptions();
      evaluator.flush();
      // One input overwrote the shared memory and the batch was lost, so each is run again alone.
      if (executor.corruptions() > corruptions && index > first)
        for (const lost of inputs.slice(first, index + 1)) load([lost]);
      first = index + 1;
    }
  }

  /** Runs the inputs again in groups, and one by one where a group spoils the runner. */
  function reload(inputs: readonly Uint8Array[], atOnce: number): void {
    for (let first = 0; first < inputs.length; first += atOnce) {
      const group = inputs.slice(first, first + atOnce);
      load(group);
      if (canaries.mendRunner() && group.length > 1) reload(group, 1);
    }
  }

  function watchRunner(): void {
    if (!canaries.comeDue(evaluator.totals.cost)) return;
    if (canaries.mendRunner()) reload(unconfirmed.flat(), RELOADED_AT_ONCE);
    unconfirmed = [];
  }

  function loadUnconfirmed(inputs: readonly Uint8Array[]): void {
    unconfirmed.push(inputs);
    load(inputs);
  }

  return {
    execs: () => evaluator.execs,
    load: loadUnconfirmed,
    adopt(inputs) {
      const { backlogs } = corpus;
      corpus.backlogs = [];
      loadUnconfirmed(inputs);
      corpus.backlogs = backlogs;
    },
    step() {
      watchRunner();
      if (evaluator.remaining() <= 0) return false;
      // If every input so far has failed or been rejected, the stages start from an empty one.
      if (corpus.entries.length === 0) {
        addEntry(corpus, { input: new Uint8Array(0), cost: BATCH_COST, features: [] }, false);
      }
      growLengthLimit();
      refreshLiterals();
      isInStage = true;
      stageScheduler.runNext();
      isInStage = false;
      return true;
    },
  };
}

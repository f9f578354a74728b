// A stage is one way of making new inputs. To add one, write its factory and list it in table.ts.
import type { Switches } from '../../target/options.js';
import type { Executor } from '../executor/executor.js';
import type { Evaluator } from '../feedback/evaluator.js';
import type { MutatorContext } from '../mutators/mutators.js';
import type { Random } from '../mutators/random.js';
import type { Corpus } from '../queue/corpus.js';
import type { Scheduler } from '../queue/scheduler.js';
import type { Mender } from './checksum-mender.js';

export interface Stage {
  /**
   * Makes a few milliseconds' worth of inputs, and runs them through the evaluator. On entry the
   * corpus is not empty and the budget has room. A stage that runs no input passes its turn on.
   */
  run(turn: Turn): void;
}

/** What the stage scheduler tells a stage, and what the stage can tell it. */
export interface Turn {
  /** Whether the loop has gone a long time without a new edge. */
  readonly stalled: boolean;
  /** A stage with a `rate` calls this when it goes on for longer, and then waits longer. */
  extend(turns: number): void;
}

/** The user's options that stages read. */
export type StageOptions = Switches<'loop'>;

/** The parts of the loop that all stages share. */
export interface StageContext {
  readonly options: StageOptions;
  /** A stage asks this about the target. It runs inputs only through the evaluator. */
  readonly executor: Executor;
  /** It mends the checksums of the inputs that it runs, and may change the draft in doing so. */
  readonly evaluator: Evaluator;
  readonly mender: Mender;
  readonly corpus: Corpus;
  readonly scheduler: Scheduler;
  readonly mutatorContext: MutatorContext;
  /** A stage uses no other randomness, and no clock, so that a seed repeats a run. */
  readonly random: Random;
}

/** Returns undefined if the stage does not apply to this target or these options. */
export type StageFactory = (context: StageContext) => Stage | undefined;

/** A row of the table of stages. Its `rate` or `share` says how often the stage runs. */
export type StageRow = RateRow | ShareRow;

export interface RateRow {
  create: StageFactory;
  /** The turns that the stage earns for each turn of a stage with a `share`. */
  rate: { usual: number; stalled: number };
}

export interface ShareRow {
  create: StageFactory;
  /**
   * The bounds of the stage's part of the cost. Between them, the part follows the new edges that
   * the stage has lately found for its cost. The last row has `'rest'`, and takes all other turns.
   */
  share: { least: number; most: number } | 'rest';
  /** What the driver itself spends on a turn and on each input, in the units of execution cost. */
  overhead?: { turn: number; exec: number };
}

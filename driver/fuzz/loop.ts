// The fuzz loop. Nothing here looks at a clock, so the same seed takes the same steps.
import { createBalance, type Activity } from './balance.js';
import { BATCH_COST, createBreeder } from './breeder.js';
import { createClimbers, heirOf, type Climber } from './climbers.js';
import {
  addEntry,
  chooseEntry,
  createCorpus,
  noneUnsolved,
  takeUnsolved,
  type Entry,
} from './corpus.js';
import type { Executor } from './executor/executor.js';
import { MODE } from './executor/protocol.js';
import { resetDraft } from './mutators/draft.js';
import { wordsFromLiterals } from './mutators/literals.js';
import { mutate, type Material } from './mutators/mutators.js';
import { createRandom } from './mutators/random.js';
import { createRunner, type Listener } from './runner.js';
import { createSolver } from './solver.js';

const SOLVE_COST = 8 * BATCH_COST;
/** What the driver spends on a trace and on making a patch, in the units of an execution's cost. */
const SOLVING_OVERHEAD = { step: 300_000, exec: 1000 };
/** A mutant is solved once in this many steps: checksums and lengths differ from its parent's. */
const SOLVE_MUTANT_ODDS = 32;

/** Progress has stalled when this many executions, and this part of all, brought no new edge. */
const STALL = { execs: 20_000, part: 1 / 4 };
/** Measured batches for each ordinary step. */
const CLIMB_RATE = { usual: 1 / 24, stalled: 1 / 4 };
/** A measured execution is several times slower, so such a batch is this part of a whole one. */
const CLIMB_BATCH = 1 / 4;
/** One measured batch in this many is of a corpus entry, to find new goals. */
const SURVEY_ODDS = 4;
/** A climb that makes headway goes on at once, for up to this many batches, and at a discount. */
const STREAK = { batches: 32, price: 1 / 4 };

/** How long a mutant may be at a leap. It grows whenever so many executions find nothing. */
const REACH = { first: 64, growth: 1.25, execs: 2000 };

export interface LoopOptions {
  executor: Executor;
  listener: Listener;
  seed: string;
  /** The budget of executions. */
  runs: number;
  dictionary: readonly Uint8Array[];
  boundsGuidance: boolean;
}

export interface Loop {
  execs(): number;
  /** Runs inputs from elsewhere, whatever the budget, and keeps those that add coverage. */
  load(inputs: readonly Uint8Array[]): void;
  /** The same for another job's finds, which that job will solve. */
  adopt(inputs: readonly Uint8Array[]): void;
  /** Does a few milliseconds of work. Returns false once the budget is used up. */
  step(): boolean;
}

export function createLoop(options: LoopOptions): Loop {
  const { executor, boundsGuidance } = options;
  const random = createRandom(options.seed);
  const corpus = createCorpus();
  const climbers = createClimbers();
  const runner = createRunner({ ...options, corpus, climbers });
  const solver = createSolver(runner, random);
  const { draft } = runner;
  const material: Material = {
    random,
    inputs: corpus.inputs,
    words: options.dictionary,
    learnedWords: solver.words,
    literals: wordsFromLiterals(executor.literals()),
    reach: REACH.first,
  };
  const breed = createBreeder(runner, material, executor.customModes());
  // A target with its own mutator may rely on getting no other inputs.
  const maySolve = (executor.customModes() & MODE.customMutator) === 0;
  const nextEntry = (): Entry => chooseEntry(corpus, random, executor.timesReached);
  const balance = createBalance();
  let climbCredit = 0;
  let reachGrewAt = 0;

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

  function act(): Activity {
    if (maySolve && balance.owesSolving()) {
      const unsolved = takeUnsolved(corpus);
      const solves = unsolved !== undefined || random.below(SOLVE_MUTANT_ODDS) === 0;
      if (unsolved) solveEntry(unsolved);
      else if (solves) solveMutant(nextEntry());
      if (solves) return 'solve';
    }
    const entry = nextEntry();
    breed(entry, { rival: entry });
    return 'mutate';
  }

  function explore(): void {
    const { execs, totals } = runner;
    const { cost, newEdges } = totals;
    const activity = act();
    const overhead = SOLVING_OVERHEAD.step + SOLVING_OVERHEAD.exec * (runner.execs - execs);
    const spent = totals.cost - cost + (activity === 'solve' ? overhead : 0);
    balance.record(activity, spent, totals.newEdges - newEdges);
  }

  function climb(stalled: boolean): void {
    climbCredit--;
    let climber: Climber | undefined;
    if (random.below(SURVEY_ODDS) > 0) climber = climbers.choose(random);
    if (!climber) {
      const values = stalled && (!boundsGuidance || random.below(2) === 0);
      if (!values && !boundsGuidance) return;
      const mode = values ? MODE.measureValues : MODE.measureHeadroom;
      return breed(nextEntry(), { mode }, CLIMB_BATCH);
    }
    for (let left = STREAK.batches; climber && left > 0 && runner.remaining() > 0; left--) {
      const mode = climber.mode & (MODE.measureValues | MODE.measureHeadroom);
      breed(climber, { mode }, CLIMB_BATCH);
      climber = heirOf(climber);
      if (climber) climbCredit -= STREAK.price;
    }
  }

  function growReach(): void {
    if (runner.execs - Math.max(reachGrewAt, runner.last.find) < REACH.execs) return;
    reachGrewAt = runner.execs;
    material.reach = Math.min(draft.bytes.length, Math.ceil(material.reach * REACH.growth));
  }

  function load(inputs: readonly Uint8Array[]): void {
    let first = 0;
    for (const [index, input] of inputs.entries()) {
      resetDraft(draft, input);
      if (runner.submit() && index < inputs.length - 1) continue;
      const corruptions = executor.corruptions();
      runner.flush();
      // One input has cost the others their turn.
      if (executor.corruptions() > corruptions && index > first)
        for (const lost of inputs.slice(first, index + 1)) load([lost]);
      first = index + 1;
    }
  }

  return {
    execs: () => runner.execs,
    load,
    adopt(inputs) {
      const { unsolved } = corpus;
      corpus.unsolved = noneUnsolved();
      load(inputs);
      corpus.unsolved = unsolved;
    },
    step() {
      if (runner.remaining() <= 0) return false;
      // Every input so far has failed, or been turned down; the search must start somewhere.
      if (corpus.entries.length === 0) {
        addEntry(corpus, { input: new Uint8Array(0), cost: BATCH_COST, features: [] }, false);
      }
      growReach();
      const idle = runner.execs - runner.last.newEdge;
      const stalled = idle > Math.max(STALL.execs, STALL.part * runner.execs);
      if (climbCredit >= 1) climb(stalled);
      else {
        climbCredit += stalled ? CLIMB_RATE.stalled : CLIMB_RATE.usual;
        explore();
      }
      return true;
    },
  };
}

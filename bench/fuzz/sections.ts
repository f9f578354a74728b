// The benchmark's questions: for each, the trials that answer it and the tables that show them.
import type { Fuzzer } from './fuzzers.js';
import { printRatios, printTimesToBug, speed } from './tables.js';
import type { Subject, Subjects } from './targets.js';
import type { Outcome, Trial } from './trials.js';

export interface Plan {
  subjects: Subjects;
  fuzzers: Fuzzer[];
  trials: number;
  seconds: number;
}

export interface Section {
  trials: Omit<Trial, 'section'>[];
  /** Its trials run one at a time, on all cores. */
  needsWholeMachine?: boolean;
  print: (outcomes: Outcome[]) => void;
}

type Variant = Pick<Trial, 'variant' | 'fuzzer' | 'options' | 'isUnchecked'>;

const OVER_READ_SECONDS = 25;
const OVERFLOW_SECONDS = 3;
const SHORT_SECONDS = 5;
// Long enough for each job's warm-up not to count.
const JOBS_SECONDS = 20;
const RESTORING_SECONDS = 20;
const SHORT_TRIALS = 3;

const GUIDANCE: Variant[] = [
  { variant: 'guided', fuzzer: 'cup-fuzz' },
  { variant: 'unguided', fuzzer: 'cup-fuzz', options: ['--no-bounds-guidance'] },
];
const JOBS: Variant[] = [
  { variant: '2 jobs', fuzzer: 'cup-fuzz', options: ['--jobs=2'] },
  { variant: '1 job', fuzzer: 'cup-fuzz' },
];
const MAIN: Variant[] = [
  { variant: 'cup-fuzz', fuzzer: 'cup-fuzz' },
  { variant: 'AFL++', fuzzer: 'AFL++', isUnchecked: true },
  { variant: 'AFL++ with ASan', fuzzer: 'AFL++' },
  { variant: '--no-restore', fuzzer: 'cup-fuzz', options: ['--no-restore'] },
];
const KNOWN_CRASH: Variant[] = [
  { variant: 'known crash', fuzzer: 'cup-fuzz', options: ['--', 'crash'] },
  { variant: 'no crash', fuzzer: 'cup-fuzz' },
  { variant: '--no-restore', fuzzer: 'cup-fuzz', options: ['--no-restore', '--', 'crash'] },
];

const namesOf = (variants: Variant[]): string[] => variants.map(({ variant }) => variant);
const asVariant = (fuzzer: Fuzzer): Variant => ({ variant: fuzzer, fuzzer });

/** The order turns with each round, so that no variant keeps one core or one neighbour. */
function interleave(
  subjects: Subject[],
  variants: Variant[],
  rounds: number,
  settings: Pick<Trial, 'seconds' | 'stopOnCrash' | 'countsEdges'>,
): Section['trials'] {
  return Array.from({ length: rounds }, (_, round) =>
    subjects.flatMap((subject) =>
      variants.map((_, turn) => ({
        ...variants[(turn + round) % variants.length],
        ...settings,
        subject,
        seed: round + 1,
      })),
    ),
  ).flat();
}

function compare({ subjects, fuzzers, trials, seconds }: Plan): Section {
  const settings = { seconds, countsEdges: true };
  return {
    trials: interleave(subjects.libraries, fuzzers.map(asVariant), trials, settings),
    print: (outcomes) => {
      printRatios('executions a second', outcomes, fuzzers, speed);
      printRatios('edges of the neutral build', outcomes, fuzzers, ({ edges }) => edges!);
    },
  };
}

function race(plan: Plan, subjects: Subject[], variants: Variant[], limit: number): Section {
  const seconds = Math.min(plan.seconds, limit);
  return {
    trials: interleave(subjects, variants, plan.trials, { seconds, stopOnCrash: true }),
    print: (outcomes) => printTimesToBug(outcomes, namesOf(variants), seconds),
  };
}

/** Short trials on one library: libyaml, unless it was left out. */
function compareSpeed(
  { subjects, trials, seconds }: Plan,
  variants: Variant[],
  limit: number,
): Section {
  const subject = subjects.libraries.find(({ name }) => name === 'libyaml');
  const rounds = Math.min(trials, SHORT_TRIALS);
  const settings = { seconds: Math.min(seconds, limit) };
  return {
    trials: interleave([subject ?? subjects.libraries[0]], variants, rounds, settings),
    print: (outcomes) => printRatios('executions a second', outcomes, namesOf(variants), speed),
  };
}

function compareRestoring(plan: Plan, subjects: Subject[], all: Variant[]): Section {
  const variants = all.filter(
    ({ fuzzer }) => fuzzer === 'cup-fuzz' || plan.fuzzers.includes(fuzzer),
  );
  const settings = { seconds: Math.min(plan.seconds, RESTORING_SECONDS) };
  return {
    trials: interleave(subjects, variants, Math.min(plan.trials, SHORT_TRIALS), settings),
    print: (outcomes) => printRatios('executions a second', outcomes, namesOf(variants), speed),
  };
}

function compareKnownCrash(plan: Plan): Section {
  const { trials, print } = compareRestoring(plan, plan.subjects.brittle, KNOWN_CRASH);
  const crashes = ({ failures, execs }: Outcome): number => (10_000 * failures) / execs;
  return {
    trials,
    print(outcomes) {
      print(outcomes);
      printRatios('crashes in 10,000 executions', outcomes, ['known crash'], crashes);
    },
  };
}

export const SECTIONS: Record<string, (plan: Plan) => Section> = {
  // AFL++ cannot start from an empty corpus.
  'over-read': (plan) => {
    const variants = plan.fuzzers.filter((fuzzer) => fuzzer !== 'AFL++').map(asVariant);
    return race(plan, [plan.subjects.overRead], variants, OVER_READ_SECONDS);
  },
  jobs: (plan) => ({ ...compareSpeed(plan, JOBS, JOBS_SECONDS), needsWholeMachine: true }),
  guidance: (plan) => race(plan, plan.subjects.overflows, GUIDANCE, OVERFLOW_SECONDS),
  'guidance-cost': (plan) => compareSpeed(plan, GUIDANCE, SHORT_SECONDS),
  main: (plan) => compareRestoring(plan, plan.subjects.programs, MAIN),
  'known-crash': compareKnownCrash,
  compare,
};

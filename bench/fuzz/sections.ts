// The benchmark's questions: for each, the trials that answer it and the tables that show them.
import type { FuzzerName } from './fuzzers/table.js';
import type { Subject } from './subject.js';
import { printCurves, printMedians, printRatios, printTimesToBug, speed } from './tables.js';
import type { Subjects } from './targets.js';
import type { Outcome, Trial } from './trials.js';

export interface Plan {
  subjects: Subjects;
  /** The libraries that were asked for, in place of each section's own choice. */
  targets?: string[];
  fuzzers: FuzzerName[];
  /** The variant that cup-fuzz is paired with in the long run. */
  peer: string;
  /** These two replace each section's own. */
  trials?: number;
  seconds?: number;
}

export interface Section {
  trials: Omit<Trial, 'section'>[];
  /** Its trials run one at a time, on all cores. */
  needsWholeMachine?: boolean;
  print: (outcomes: Outcome[]) => void;
}

type Variant = Pick<Trial, 'variant' | 'fuzzer' | 'options' | 'isUnchecked' | 'skipsUninitialized'>;
type Settings = Pick<Trial, 'seconds' | 'stopOnCrash' | 'countsEdges' | 'checkpoints'>;

const TRIALS = 3;
/** The parts of the long run after which its edges are counted. */
const CHECKPOINTS = [1 / 20, 1 / 10, 1 / 4, 1 / 2, 3 / 4];

const CUP_FUZZ: Variant = { variant: 'cup-fuzz', fuzzer: 'cup-fuzz' };
const LIBFUZZER: Variant = { variant: 'libFuzzer', fuzzer: 'libFuzzer' };
export const PEERS: Variant[] = [
  LIBFUZZER,
  { variant: 'value profiles', fuzzer: 'libFuzzer', options: ['-use_value_profile=1'] },
  { variant: 'no sanitizer', fuzzer: 'libFuzzer', isUnchecked: true },
  { variant: 'AFL++', fuzzer: 'AFL++' },
];
const GUIDANCE: Variant[] = [
  { variant: 'guided', fuzzer: 'cup-fuzz' },
  { variant: 'unguided', fuzzer: 'cup-fuzz', options: ['--no-bounds-guidance'] },
];
const JOBS: Variant[] = [
  { variant: '2 jobs', fuzzer: 'cup-fuzz', options: ['--jobs=2'] },
  { variant: '1 job', fuzzer: 'cup-fuzz' },
];
const MAIN: Variant[] = [CUP_FUZZ, { variant: 'AFL++', fuzzer: 'AFL++', isUnchecked: true }];
const KNOWN_CRASH: Variant[] = [
  { variant: 'known crash', fuzzer: 'cup-fuzz', options: ['--', 'crash'] },
  { variant: 'no crash', fuzzer: 'cup-fuzz' },
];
const UNINITIALIZED: Variant[] = [
  { variant: 'on', fuzzer: 'cup-fuzz' },
  { variant: 'off', fuzzer: 'cup-fuzz', skipsUninitialized: true },
];

const namesOf = (variants: Variant[]): string[] => variants.map(({ variant }) => variant);

const chosen = (plan: Plan, variants: Variant[]): Variant[] =>
  variants.filter(({ fuzzer }) => plan.fuzzers.includes(fuzzer));

/** With no `usual` names, these are all the libraries. */
function librariesOf({ subjects, targets }: Plan, usual?: string[]): Subject[] {
  return subjects.libraries.filter(({ name }) => (targets ?? usual)?.includes(name) ?? true);
}

/** The order turns with each round, so that no variant keeps one core or one neighbour. */
function interleave(
  subjects: Subject[],
  variants: Variant[],
  rounds: number,
  settings: Settings,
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

function compare(plan: Plan): Section {
  const variants = chosen(plan, [CUP_FUZZ, ...PEERS]);
  const names = namesOf(variants);
  const settings = { seconds: plan.seconds ?? 10, countsEdges: true };
  return {
    trials: interleave(librariesOf(plan), variants, plan.trials ?? TRIALS, settings),
    print(outcomes) {
      printRatios('edges', outcomes, names, ({ edges }) => edges!, 'best peer');
      printRatios('executions a second', outcomes, names, speed);
      printMedians('mean bytes of an input', outcomes, names, ({ meanLength }) => meanLength);
      printMedians('failures', outcomes, names, ({ failures }) => failures);
    },
  };
}

function compareAtLength(plan: Plan): Section {
  const variants = [CUP_FUZZ, ...PEERS.filter(({ variant }) => variant === plan.peer)];
  const seconds = plan.seconds ?? 20 * 60;
  const checkpoints = CHECKPOINTS.map((part) => part * seconds);
  const settings = { seconds, checkpoints, countsEdges: true };
  return {
    trials: interleave(librariesOf(plan, ['SQLite']), variants, plan.trials ?? 1, settings),
    print: (outcomes) => printCurves(outcomes, namesOf(variants), [...checkpoints, seconds]),
  };
}

function race(plan: Plan, subjects: Subject[], all: Variant[], limit: number): Section {
  const variants = chosen(plan, all);
  const seconds = plan.seconds ?? limit;
  return {
    trials: interleave(subjects, variants, plan.trials ?? TRIALS, { seconds, stopOnCrash: true }),
    print: (outcomes) => printTimesToBug(outcomes, namesOf(variants), seconds),
  };
}

function compareSpeed(plan: Plan, subjects: Subject[], all: Variant[], limit: number): Section {
  const variants = chosen(plan, all);
  const settings = { seconds: plan.seconds ?? limit };
  return {
    trials: interleave(subjects, variants, plan.trials ?? TRIALS, settings),
    print: (outcomes) => printRatios('executions a second', outcomes, namesOf(variants), speed),
  };
}

function compareKnownCrash(plan: Plan): Section {
  const { trials, print } = compareSpeed(plan, plan.subjects.brittle, KNOWN_CRASH, 8);
  const crashes = ({ failures, execs }: Outcome): number => (10_000 * failures) / execs;
  return {
    trials,
    print(outcomes) {
      print(outcomes);
      printMedians('crashes in 10,000 executions', outcomes, ['known crash'], crashes);
    },
  };
}

export const SECTIONS: Record<string, (plan: Plan) => Section> = {
  compare,
  main: (plan) => compareSpeed(plan, plan.subjects.programs, MAIN, 5),
  'known-crash': compareKnownCrash,
  uninitialized: (plan) =>
    compareSpeed(plan, librariesOf(plan, ['libyaml', 'Lua']), UNINITIALIZED, 15),
  // AFL++ cannot start from an empty corpus.
  'over-read': (plan) => race(plan, [plan.subjects.overRead], [CUP_FUZZ, LIBFUZZER], 20),
  guidance: (plan) => race(plan, plan.subjects.overflows, GUIDANCE, 3),
  'guidance-cost': (plan) => compareSpeed(plan, librariesOf(plan, ['libyaml']), GUIDANCE, 5),
  jobs: (plan) => ({
    ...compareSpeed(plan, librariesOf(plan, ['libyaml']), JOBS, 8),
    needsWholeMachine: true,
  }),
  long: compareAtLength,
};

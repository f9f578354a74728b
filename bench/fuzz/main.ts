// npm run bench:fuzz -- --help
import { Command, InvalidArgumentError } from 'commander';
import { mkdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { dirname } from 'node:path';
import { inParallel } from '../../driver/os/parallel.js';
import { withProgress } from '../../driver/os/progress.js';
import { ensureSystemPackages } from '../../driver/setup/packages.js';
import { integerBetween } from '../../driver/target/values.js';
import { binaryOf } from './builds.js';
import { FUZZERS, type Fuzzer } from './fuzzers.js';
import { SECTIONS } from './sections.js';
import { loadSubjects } from './targets.js';
import { allowedCores, buildsOf, runTrials } from './trials.js';

interface Options {
  trials: number;
  seconds: number;
  targets?: string[];
  fuzzers?: Fuzzer[];
  sections?: string[];
  results: string;
  buildOnly?: boolean;
}

/** Debian's AFL++ compiles with clang 14, whose AddressSanitizer is a package of its own. */
const AFL_PACKAGES = ['afl++', 'libclang-rt-14-dev'];

function someOf(names: string[]): [string, (text: string) => string[]] {
  const choices = `some of ${names.join(',')}`;
  const parse = (text: string): string[] =>
    text.split(',').map((word) => {
      const name = names.find((it) => it.toLowerCase() === word.toLowerCase());
      if (name === undefined) throw new InvalidArgumentError(`Give ${choices}.`);
      return name;
    });
  return [choices, parse];
}

await ensureSystemPackages(['make', 'tcl']);
const subjects = await loadSubjects();
const options = new Command('npm run bench:fuzz --')
  .option('--trials <n>', 'for each fuzzer and target', integerBetween(1), 5)
  .option('--seconds <n>', 'of a trial; the other sections take less', integerBetween(1), 60)
  .option('--targets <list>', ...someOf(subjects.libraries.map(({ name }) => name)))
  .option('--fuzzers <list>', ...someOf(Object.keys(FUZZERS)))
  .option('--sections <list>', ...someOf(Object.keys(SECTIONS)))
  .option('--results <file>', 'gets a JSON line a trial', `cup-out/bench-${Date.now()}.jsonl`)
  .option('--build-only', 'fill the cache, and run nothing')
  .parse()
  .opts<Options>();

const fuzzers = options.fuzzers ?? (Object.keys(FUZZERS) as Fuzzer[]);
const libraries = subjects.libraries.filter(({ name }) => options.targets?.includes(name) ?? true);
const plan = { ...options, fuzzers, subjects: { ...subjects, libraries } };
const sections = (options.sections ?? Object.keys(SECTIONS)).map((section) => {
  const { trials, ...rest } = SECTIONS[section](plan);
  return { ...rest, trials: trials.map((trial) => ({ ...trial, section })) };
});

await ensureSystemPackages(['g++', ...(fuzzers.includes('AFL++') ? AFL_PACKAGES : [])]);
const builds = sections
  .flatMap(({ trials }) => trials.filter(({ seed }) => seed === 1))
  .flatMap((trial) => buildsOf(trial).map((build) => ({ subject: trial.subject, build })));
await withProgress('Building', () =>
  inParallel(builds, ({ subject, build }) => binaryOf(subject, build)),
);

if (!options.buildOnly) {
  const cores = allowedCores();
  mkdirSync(dirname(options.results), { recursive: true });
  console.error(`Each trial's result goes to ${options.results}`);
  console.log(`${cpus()[0].model}, ${cores.length} cores; medians, with ranges in brackets`);
  for (const { trials, needsWholeMachine, print } of sections)
    print(await runTrials(trials, needsWholeMachine ? [cores.join(',')] : cores, options.results));
}

// npm run bench:fuzz -- --help
import { Command, InvalidArgumentError, Option } from 'commander';
import { execa } from 'execa';
import { mkdirSync, statSync } from 'node:fs';
import { cpus } from 'node:os';
import { dirname } from 'node:path';
import { inParallel } from '../../driver/os/parallel.js';
import { withProgress } from '../../driver/os/progress.js';
import { ensureSystemPackages } from '../../driver/setup/packages.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { integerBetween } from '../../driver/target/values.js';
import { binaryOf } from './builds.js';
import { FUZZERS, type FuzzerName } from './fuzzers/table.js';
import { PEERS, SECTIONS } from './sections.js';
import type { Subject } from './subject.js';
import { loadSubjects } from './targets.js';
import { allowedCores, buildsOf, runTrials } from './trials.js';

interface Options {
  trials?: number;
  seconds?: number;
  targets?: string[];
  fuzzers?: FuzzerName[];
  peer: string;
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

async function describeTools(fuzzers: FuzzerName[]): Promise<string> {
  const version = async (pattern: RegExp, command: string, flag: string): Promise<string> =>
    pattern.exec((await execa(command, [flag], { reject: false })).stdout)?.[1] ?? 'unknown';
  const clang = (command: string): Promise<string> =>
    version(/clang version (\S+)/, command, '--version');
  const tools = `clang and libFuzzer ${await clang(findLlvm().clang)}`;
  if (!fuzzers.includes('AFL++')) return tools;
  const afl = await version(/afl-fuzz\+\+([\w.]+)/, 'afl-fuzz', '-h');
  return `${tools}; AFL++ ${afl} with clang ${await clang('afl-clang-fast')}`;
}

await ensureSystemPackages(['make', 'tcl']);
const subjects = await loadSubjects();
const options = new Command('npm run bench:fuzz --')
  .option('--sections <list>', ...someOf(Object.keys(SECTIONS)))
  .option('--trials <n>', "of each variant, in place of each section's own", integerBetween(1))
  .option('--seconds <n>', "of a trial, in place of each section's own", integerBetween(1))
  .option('--targets <list>', ...someOf(subjects.libraries.map(({ name }) => name)))
  .option('--fuzzers <list>', ...someOf(Object.keys(FUZZERS)))
  .addOption(
    new Option('--peer <name>', 'of the long run')
      .choices(PEERS.map(({ variant }) => variant))
      .default('no sanitizer'),
  )
  .option(
    '--results <file>',
    'gets a JSON line a trial; the trials that it already has are not run again',
    `cup-out/bench-${Date.now()}.jsonl`,
  )
  .option('--build-only', 'fill the cache, and run nothing')
  .parse()
  .opts<Options>();

const fuzzers = options.fuzzers ?? (Object.keys(FUZZERS) as FuzzerName[]);
const names = options.sections ?? Object.keys(SECTIONS).filter((name) => name !== 'long');
const sections = names.map((section) => {
  const { trials, ...rest } = SECTIONS[section]({ ...options, fuzzers, subjects });
  return { ...rest, section, trials: trials.map((trial) => ({ ...trial, section })) };
});

await ensureSystemPackages(['g++', ...(fuzzers.includes('AFL++') ? AFL_PACKAGES : [])]);
const trials = sections.flatMap((section) => section.trials);
const size = ({ sources }: Subject): number =>
  sources.reduce((sum, path) => sum + statSync(path).size, 0);
// The largest go first, so that no core is left waiting for one at the end.
const builds = [...new Set(trials.map(({ subject }) => subject))]
  .sort((a, b) => size(b) - size(a))
  .flatMap((subject) => {
    const kinds = new Set(trials.filter((it) => it.subject === subject).flatMap(buildsOf));
    return [...kinds].map((build) => ({ subject, build }));
  });
await withProgress('Building', () =>
  inParallel(builds, ({ subject, build }) => binaryOf(subject, build)),
);

if (!options.buildOnly) {
  const cores = allowedCores();
  mkdirSync(dirname(options.results), { recursive: true });
  console.error(`Each trial's result goes to ${options.results}`);
  console.log(`${cpus()[0].model}, ${cores.length} cores; ${await describeTools(fuzzers)}`);
  for (const { section, trials, needsWholeMachine, print } of sections) {
    const lanes = needsWholeMachine ? [cores.join(',')] : cores;
    const outcomes = await runTrials(trials, lanes, options.results);
    console.log(`\n${section}: ${outcomes.length} of ${trials.length} trials`);
    print(outcomes);
  }
}

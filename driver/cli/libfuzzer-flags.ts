// Translates libFuzzer's `-name=value` flags into ours, before anything else reads the command
// line.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname } from 'node:path';
import { UserError } from '../os/errors.js';
import { attemptWrite, makeDirectory, readInput } from '../os/files.js';

/** Gives our flags for one of libFuzzer's with this value. */
type Rule = (value: string) => string[];

const NO_TIMEOUT = '24d';
const FLAG = /^-([a-z][a-z\d_]*)=(.*)$/s;
const LAST_FLAG = /^-ignore_remaining_args=(?!0$)/;
const JOB_FLAGS = ['workers', 'fork', 'jobs'];

const rename =
  (option: string, valueForDefault?: string): Rule =>
  (value) =>
    value === valueForDefault ? [] : [`${option}=${value}`];

const toggle =
  (option: string): Rule =>
  (value) => [value === '0' ? `--no-${option}` : `--${option}`];

/** The list is separated by commas, and `@FILE` names a file that holds it. */
function listSeeds(value: string): string[] {
  const list = value.startsWith('@') ? readInput(value.slice(1)).toString() : value;
  const paths = list.split(/,|\r?\n/).filter((path) => path !== '');
  if (paths.length === 0 && value !== '')
    throw new UserError(`-seed_inputs=${value} names no input. List paths, separated by commas.`);
  return paths.map((path) => `--corpus=${path}`);
}

const RULES: Record<string, Rule> = {
  runs: rename('--runs', '-1'),
  seed: rename('--seed', '0'),
  max_len: rename('--max-len', '0'),
  max_total_time: rename('--time', '0'),
  timeout: (value) => [`--timeout=${Number(value) <= 0 ? NO_TIMEOUT : value}`],
  dict: rename('--dict'),
  rss_limit_mb: rename('--memory-limit'),
  malloc_limit_mb: rename('--memory-limit', '0'),
  artifact_prefix: rename('--artifact-prefix'),
  exact_artifact_path: rename('--artifact-path'),
  seed_inputs: listSeeds,
  detect_leaks: toggle('detect-leaks'),
  only_ascii: toggle('only-ascii'),
  help: (value) => (value === '0' ? [] : ['--help']),
};

/** Why each of these has no effect. */
const IGNORED: [RegExp, string][] = [
  [/^ignore_(crashes|timeouts|ooms)$/, 'fuzzing goes on after a bug, unless --stop-on-crash'],
  [/^(error|timeout|interrupt)_exitcode$/, 'the exit status is 1 for any bug'],
  [/^handle_\w+$/, 'every fatal signal is reported. To hide a bug, suppress it in cup-fuzz.yaml'],
  [/^close_fd_mask$/, "the target's output is always discarded"],
  [/^(verbosity|report_slow_units|print_(?!coverage|full)\w+)$/, '--json gives the figures'],
  [
    /^(use_\w+|entropic\w*|len_control|cross_over\w*|mutate_depth|reduce_\w+|shrink|shuffle|prefer_small|keep_seed|reload|fork_corpus_groups|purge_allocator_interval|merge_control_file)$/,
    'cup-fuzz decides that by itself',
  ],
];

/** Flags that would change what a run means, and what to do instead. */
const REFUSED: [RegExp, string][] = [
  [/^(print_(full_)?coverage|dump_coverage)$/, 'Use cup-fuzz coverage.'],
  [/^cleanse_crash$/, 'Use -minimize_crash=1, which also blanks the bytes that do not matter.'],
  [/^stop_file$/, 'Send SIGINT or SIGTERM, which ends the run in good order.'],
  [
    /^(exit_on_\w+|focus_function|trace_malloc|\w*data_flow\w*|features_dir|mutation_graph_file|analyze_dict|merge_inner|minimize_crash_internal_step)$/,
    'Leave it out.',
  ],
];

export interface Translation {
  argv: string[];
  /** What the user should be told. */
  notes: string[];
}

/** libFuzzer's -jobs is a total, which is run on -workers cores. Our jobs all run at once. */
function translateJobs(given: Map<string, string>): string[] {
  const name = JOB_FLAGS.find((flag) => (given.get(flag) ?? '0') !== '0');
  if (name === undefined) return [];
  const value = given.get(name)!;
  const isTooMany = name === 'jobs' && Number(value) > availableParallelism();
  return [`--jobs=${isTooMany ? availableParallelism() : value}`];
}

/** A flag that makes libFuzzer do something other than fuzzing. */
interface Mode {
  command: string;
  flags: string[];
  /** Scripts pass the same flags as for fuzzing, and these mean nothing here. */
  unused: RegExp;
  /** These take the place of the usual rules. */
  rules: Record<string, Rule>;
  /** The user's own flags come after these, and so override them. */
  defaults: string[];
}

const MODES: Mode[] = [
  {
    command: 'minimize',
    flags: ['minimize_crash'],
    unused: /^(seed|seed_inputs|max_len|dict|only_ascii|workers|fork|jobs)$/,
    rules: {
      exact_artifact_path: rename('--out'),
      runs: (value) => (Number(value) <= 0 ? [] : [`--runs=${value}`]),
    },
    defaults: ['--artifact-prefix=./'],
  },
  {
    command: 'merge',
    flags: ['merge', 'set_cover_merge'],
    unused:
      /^(runs|seed|max_len|max_total_time|dict|only_ascii|workers|fork|jobs|\w*artifact_\w+)$/,
    rules: {},
    defaults: [],
  },
];

/** These are read before the others are translated. */
const STEERING = [
  ...MODES.flatMap(({ flags }) => flags),
  'create_missing_dirs',
  'ignore_remaining_args',
];

/** Whether the word is one of libFuzzer's flags, supported or not. */
export function isLibFuzzerFlag(word: string): boolean {
  const [, name = ''] = FLAG.exec(word) ?? [];
  const isListed = [...Object.keys(RULES), ...JOB_FLAGS, ...STEERING].includes(name);
  return isListed || [...IGNORED, ...REFUSED].some(([pattern]) => pattern.test(name));
}

/** Makes the folders of artifacts, and each operand after the binary that does not exist. */
function createMissingFolders(words: string[], given: Map<string, string>): void {
  const operands = words.filter(
    (word, index) => !word.startsWith('-') && !/^--[^=]*$/.test(words[index - 1] ?? ''),
  );
  const exists = (path: string): boolean => statSync(path, { throwIfNoEntry: false }) !== undefined;
  const target = operands.findIndex(exists);
  const artifacts = ['artifact_prefix', 'exact_artifact_path'].flatMap((name) =>
    given.has(name) ? dirname(`${given.get(name)}x`) : [],
  );
  for (const path of [...(target < 0 ? [] : operands.slice(target)), ...artifacts])
    if (!exists(path)) attemptWrite(path, () => makeDirectory(path));
}

/** What follows -ignore_remaining_args=1 is for LLVMFuzzerInitialize, which looks for that flag. */
function splitAtTargetArguments(argv: string[]): [string[], string[]] {
  const end = argv.findIndex((word) => word === '--' || LAST_FLAG.test(word));
  if (end < 0) return [argv, []];
  return [argv.slice(0, end), [...(argv[end] === '--' ? [] : ['--']), ...argv.slice(end)]];
}

export function translateLibFuzzerFlags(argv: string[]): Translation {
  const [own, rest] = splitAtTargetArguments(argv);
  const flags = own.map((word) => FLAG.exec(word)).filter((match) => match !== null);
  const given = new Map(flags.map(([, name, value]) => [name, value]));
  const isOn = (name: string): boolean => (given.get(name) ?? '0') !== '0';
  const mode = MODES.find(({ flags }) => flags.some(isOn));
  const rules = { ...RULES, ...mode?.rules };
  const notes = new Set<string>();
  const ignore = (name: string, reason: string): void =>
    void notes.add(`libFuzzer's -${name} is ignored: ${reason}.`);

  const words = own.flatMap((word) => {
    const [, name = '', value] = FLAG.exec(word) ?? [];
    const reasonIn = (table: [RegExp, string][]): string | undefined =>
      table.find(([pattern]) => pattern.test(name))?.[1];
    const [ignored, refused] = [reasonIn(IGNORED), reasonIn(REFUSED)];
    if (mode?.unused.test(name)) ignore(name, `${mode.command} has no use for it`);
    else if (name === 'malloc_limit_mb' && isOn(name) && given.has('rss_limit_mb'))
      ignore(name, 'there is one memory limit, which -rss_limit_mb sets');
    else if (Object.hasOwn(rules, name)) return rules[name](value);
    else if (ignored) ignore(name, ignored);
    else if (refused && value !== '0')
      throw new UserError(`libFuzzer's -${name} is not supported. ${refused}`);
    else if (refused || JOB_FLAGS.includes(name) || STEERING.includes(name)) return [];
    // No compiler flag that takes a value has an underscore in its name.
    else if (name.includes('_'))
      throw new UserError(
        `-${name} is not a flag of libFuzzer's. If the target reads it, put it after --.`,
      );
    else return [word];
    return [];
  });
  if (isOn('create_missing_dirs')) createMissingFolders(own, given);
  if (!mode) return { argv: [...words, ...translateJobs(given), ...rest], notes: [...notes] };
  const operands = words.slice(['fuzz', mode.command].includes(words[0]) ? 1 : 0);
  return { argv: [mode.command, ...mode.defaults, ...operands, ...rest], notes: [...notes] };
}

// Translates libFuzzer's `-name=value` flags into ours, before anything else reads the command
// line.
import { availableParallelism } from 'node:os';
import { UserError } from '../os/errors.js';

/** Gives our flags for one of libFuzzer's with this value. */
type Rule = (value: string) => string[];

const NO_TIMEOUT = '24d';
const ONLY_FOR_FUZZING = /^--(runs|seed|max-len|time|dict|jobs|artifact-\w+)=/;
const JOB_FLAGS = ['workers', 'fork', 'jobs'];

const rename =
  (option: string, valueForDefault?: string): Rule =>
  (value) =>
    value === valueForDefault ? [] : [`${option}=${value}`];

const RULES: Record<string, Rule> = {
  runs: rename('--runs', '-1'),
  seed: rename('--seed', '0'),
  max_len: rename('--max-len', '0'),
  max_total_time: rename('--time', '0'),
  timeout: (value) => [`--timeout=${value === '0' ? NO_TIMEOUT : value}`],
  dict: rename('--dict'),
  rss_limit_mb: rename('--memory-limit'),
  malloc_limit_mb: rename('--memory-limit', '0'),
  artifact_prefix: rename('--artifact-prefix'),
  exact_artifact_path: rename('--artifact-path'),
  seed_inputs: (value) => value.split(',').map((path) => `--corpus=${path}`),
  detect_leaks: (value) => (value === '0' ? ['--no-detect-leaks'] : []),
  help: (value) => (value === '0' ? [] : ['--help']),
};

/** Why each of these has no effect. */
const IGNORED: [RegExp, string][] = [
  [/^ignore_(crashes|timeouts|ooms)$/, 'fuzzing goes on after a bug, unless --stop-on-crash'],
  [/^(error|timeout|interrupt)_exitcode$/, 'the exit status is 1 for any bug'],
  [/^close_fd_mask$/, "the target's output is always discarded"],
  [/^(verbosity|report_slow_units|print_(?!coverage|full)\w+)$/, '--json gives the figures'],
  [
    /^(use_\w+|entropic\w*|len_control|cross_over\w*|mutate_depth|reduce_\w+|shrink|shuffle|prefer_small|keep_seed|reload|fork_corpus_groups|purge_allocator_interval|handle_\w+|merge_control_file)$/,
    'cup-fuzz decides that by itself',
  ],
];

/** Flags that would change what a run means, and what to do instead. */
const REFUSED: [RegExp, string][] = [
  [/^(print_(full_)?coverage|dump_coverage)$/, 'Use cup-fuzz coverage.'],
  [/^minimize_crash$/, 'Use cup-fuzz minimize.'],
  [/^only_ascii$/, 'Have the harness return -1 for other inputs.'],
  [
    /^(cleanse_crash|exit_on_\w+|focus_function|trace_malloc|\w*data_flow\w*|features_dir|stop_file|mutation_graph_file|analyze_dict|create_missing_dirs|ignore_remaining_args)$/,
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

/** Scripts pass the same flags to -merge=1 as to fuzzing, and most mean nothing there. */
function asMerge(words: string[]): string[] {
  const rest = words.slice(['fuzz', 'merge'].includes(words[0]) ? 1 : 0);
  return ['merge', ...rest.filter((word) => !ONLY_FOR_FUZZING.test(word))];
}

export function translateLibFuzzerFlags(argv: string[]): Translation {
  const end = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const notes: string[] = [];
  const jobs = new Map<string, string>();
  let merges = false;

  const words = argv.slice(0, end).flatMap((word) => {
    const [, name = '', value] = /^-([a-z_]+)=(.*)$/s.exec(word) ?? [];
    const reasonIn = (table: [RegExp, string][]): string | undefined =>
      table.find(([pattern]) => pattern.test(name))?.[1];
    const [ignored, refused] = [reasonIn(IGNORED), reasonIn(REFUSED)];
    if (Object.hasOwn(RULES, name)) return RULES[name](value);
    if (JOB_FLAGS.includes(name)) jobs.set(name, value);
    else if (name === 'merge' || name === 'set_cover_merge') merges ||= value !== '0';
    else if (ignored) notes.push(`libFuzzer's -${name} is ignored: ${ignored}.`);
    else if (!refused) return [word];
    else if (value !== '0')
      throw new UserError(`libFuzzer's -${name} is not supported. ${refused}`);
    return [];
  });
  words.push(...translateJobs(jobs));
  return { argv: [...(merges ? asMerge(words) : words), ...argv.slice(end)], notes };
}

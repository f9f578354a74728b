// libFuzzer is fastest in one process, which ends at the first failure. So it runs like that for as
// long as it can, and spends the rest of its time with -fork, which goes on after failures.
import { existsSync, mkdirSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { binaryOf, type Build } from '../builds.js';
import { filesIn } from '../subject.js';
import { ASAN_OPTIONS, MAX_LENGTH, MEMORY_LIMIT_MB, TIMEOUT_SECONDS } from './fuzzer.js';
import { failure, runPinned } from './fuzzer.js';
import type { Ended, Fuzzer, Job, Place, Work } from './fuzzer.js';

const FORK = ['-fork=1', '-ignore_crashes=1', '-ignore_timeouts=1', '-ignore_ooms=1'];
/** A shorter rest is not worth a new start. */
const LEAST_SECONDS = 0.2;

const buildOf = (job: Job): Build => (job.isUnchecked ? 'unchecked' : 'libFuzzer');
const lastMatch = (text: string, pattern: RegExp): number[] =>
  [...text.matchAll(pattern)].at(-1)?.slice(1).map(Number) ?? [0];

/** What -fork keeps of the job that is running: its log, and in a folder `C<job>` its finds. */
function pendingPaths(folder: string, name: RegExp): string[] {
  const within = (parent: string, pattern: RegExp): string[] =>
    (existsSync(parent) ? readdirSync(parent) : [])
      .filter((it) => pattern.test(it))
      .map((it) => join(parent, it));
  return within(folder, /^libFuzzerTemp/).flatMap((temporary) => within(temporary, name));
}

/** -max_total_time overshoots, with -fork by up to a whole job, so a signal ends the run. */
async function runFor(job: Job, place: Place, seconds: number, forks: boolean): Promise<Ended> {
  // With -fork, an interrupt would discard the last job's finds. Without, its handler can deadlock.
  const ending = forks ? ['--signal=KILL'] : ['--signal=INT', '--foreground', '--kill-after=5'];
  const command = [
    ...['timeout', ...ending, seconds.toFixed(3), await binaryOf(job.subject, buildOf(job))],
    ...['corpus', 'seeds', '-print_final_stats=1', '-detect_leaks=0'],
    ...[`-max_len=${MAX_LENGTH}`, `-timeout=${TIMEOUT_SECONDS}`],
    `-rss_limit_mb=${MEMORY_LIMIT_MB}`,
    // Favouring fast inputs, as the other fuzzers do, up to doubles its speed at no cost in edges.
    '-entropic_scale_per_exec_time=1',
    // Every job of -fork would be given the same seed.
    ...(forks ? FORK : [`-seed=${job.seed}`]),
    ...(job.options ?? []),
  ];
  return runPinned(place, seconds, command, { ASAN_OPTIONS, TMPDIR: place.folder });
}

async function goOnWithForks(job: Job, place: Place, before: Work): Promise<Work> {
  const ended = await runFor(job, place, job.seconds - before.seconds, true);
  if (ended.signal !== 'SIGKILL') throw failure(ended);
  const [execs, ...failures] = lastMatch(ended.stderr, /^#(\d+):.*crash: (\d+)\/(\d+)\/(\d+)/gm);
  const pending = pendingPaths(place.folder, /^\d+\.log$/).map(
    (log) => lastMatch(readFileSync(log, 'utf8'), /^#(\d+)\t/gm)[0],
  );
  const seconds = before.seconds + ended.durationMs / 1000;
  return {
    ...before,
    execs: pending.reduce((sum, count) => sum + count, before.execs + execs),
    seconds,
    wallSeconds: seconds,
    failures: failures.reduce((sum, count) => sum + count, before.failures),
  };
}

async function run(job: Job, place: Place): Promise<Work> {
  mkdirSync(join(place.folder, 'corpus'));
  const ended = await runFor(job, place, job.seconds, false);
  const execs = /stat::number_of_executed_units: (\d+)/.exec(ended.stderr)?.[1];
  const hasFailed = /ERROR: (\w+Sanitizer|libFuzzer)/.test(ended.stderr);
  if (execs === undefined && !hasFailed) throw failure(ended);
  const work = {
    execs: Number(execs ?? lastMatch(ended.stderr, /^#(\d+)\t/gm)[0]),
    seconds: ended.durationMs / 1000,
    wallSeconds: ended.durationMs / 1000,
    failures: Number(hasFailed),
    foundOverflow: /AddressSanitizer: \w+-buffer-overflow/.test(ended.stderr),
  };
  const goesOn = hasFailed && !job.stopOnCrash && job.seconds - work.seconds > LEAST_SECONDS;
  return goesOn ? goOnWithForks(job, place, work) : work;
}

export const libFuzzer: Fuzzer = {
  buildsOf: (job) => [buildOf(job)],
  run,
  corpusIn: (folder) =>
    [join(folder, 'corpus'), ...pendingPaths(folder, /^C\d+$/)].flatMap(filesIn),
};

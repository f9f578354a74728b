// How each fuzzer is run, under the same limits, and how its work is counted.
import { execa, type Result } from 'execa';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { binaryOf, type Build } from './builds.js';
import type { Subject } from './targets.js';

export interface Job {
  subject: Subject;
  seed: number;
  seconds: number;
  stopOnCrash?: boolean;
  /** More options for cup-fuzz. */
  options?: string[];
  /** AFL++ runs a static build without a sanitizer. */
  isUnchecked?: boolean;
}

export interface Place {
  /** A list for taskset. */
  cores: string;
  /** An empty folder but for `seeds/`, and the working directory. */
  folder: string;
}

export interface Work {
  execs: number;
  /** The time that the executions took, restarts included. */
  seconds: number;
  /** From the command's start to its end. */
  wallSeconds: number;
  /** Executions that crashed, hung or ran out of memory. AFL++ counts only distinct ones. */
  failures: number;
  foundOverflow: boolean;
  corpus: string;
}

const MAX_LENGTH = 4096;
const TIMEOUT_SECONDS = 1;
const MEMORY_LIMIT_MB = 2048;
/** A fuzzer that overstays by this much is killed, and its trial has failed. */
const GRACE_SECONDS = 30;
/** AFL++ cannot look for leaks, so none does. Symbols would only slow the peers' restarts. */
const ASAN_OPTIONS = 'detect_leaks=0:symbolize=0';

type Ended = Result<{ reject: false }>;

function runPinned(
  place: Place,
  seconds: number,
  command: string[],
  env: Record<string, string> = {},
): Promise<Ended> {
  return execa('taskset', ['-c', place.cores, ...command], {
    cwd: place.folder,
    env,
    reject: false,
    stdin: 'ignore',
    timeout: (seconds + GRACE_SECONDS) * 1000,
  });
}

function failure({ shortMessage, stdout, stderr }: Ended): Error {
  return new Error(`${shortMessage}\n${`${stdout}\n${stderr}`.slice(-1000)}`);
}

async function runCupFuzz(job: Job, place: Place): Promise<Work> {
  const ended = await runPinned(place, job.seconds, [
    ...[process.execPath, projectPath('bin/cup-fuzz'), await binaryOf(job.subject, 'cup-fuzz')],
    ...['--corpus=seeds', '--out=out', '--json', '--no-detect-leaks', '--no-minimize'],
    ...[`--time=${job.seconds}`, `--seed=${job.seed}`, `--max-len=${MAX_LENGTH}`],
    ...[`--timeout=${TIMEOUT_SECONDS}`, `--memory-limit=${MEMORY_LIMIT_MB}`],
    ...(job.stopOnCrash ? ['--stop-on-crash'] : []),
    ...(job.options ?? []),
    ...(job.subject.args?.length ? ['--', ...job.subject.args] : []),
  ]);
  if (ended.timedOut || (ended.exitCode !== 0 && ended.exitCode !== 1)) throw failure(ended);
  const result: { execs: number; elapsedSeconds: number; bugs: { kind: string; hits: number }[] } =
    JSON.parse(ended.stdout);
  return {
    execs: result.execs,
    seconds: result.elapsedSeconds,
    wallSeconds: ended.durationMs / 1000,
    failures: result.bugs.reduce((sum, { hits }) => sum + hits, 0),
    foundOverflow: result.bugs.some(({ kind }) => kind.endsWith('-buffer-overflow')),
    corpus: join(place.folder, 'out/corpora'),
  };
}

/** libFuzzer ends at a failure, so it is started again on its corpus until the time is up. */
async function runLibFuzzer(job: Job, place: Place): Promise<Work> {
  const binary = await binaryOf(job.subject, 'libFuzzer');
  const corpus = join(place.folder, 'corpus');
  mkdirSync(corpus);
  const work = { execs: 0, seconds: 0, failures: 0, foundOverflow: false, corpus };
  while (work.seconds < job.seconds && !(job.stopOnCrash && work.failures > 0)) {
    const left = job.seconds - work.seconds;
    // -max_total_time overshoots by up to a second, and a signal does not.
    const command = [
      ...['timeout', '--foreground', '--signal=INT', Math.max(left, 0.2).toFixed(3), binary],
      ...['corpus', 'seeds', '-print_final_stats=1', `-seed=${job.seed * 10_000 + work.failures}`],
      ...[`-max_len=${MAX_LENGTH}`, `-timeout=${TIMEOUT_SECONDS}`, '-detect_leaks=0'],
      `-rss_limit_mb=${MEMORY_LIMIT_MB}`,
    ];
    const ended = await runPinned(place, left, command, { ASAN_OPTIONS });
    const execs = /stat::number_of_executed_units: (\d+)/.exec(ended.stderr)?.[1];
    const hasFailed = /ERROR: (AddressSanitizer|libFuzzer)/.test(ended.stderr);
    if (execs === undefined && !hasFailed && left > 1) throw failure(ended);
    work.execs += Number(execs ?? 0);
    work.seconds += ended.durationMs / 1000;
    work.failures += Number(hasFailed);
    work.foundOverflow ||= /AddressSanitizer: \w+-buffer-overflow/.test(ended.stderr);
  }
  return { ...work, wallSeconds: work.seconds };
}

/** The build to fuzz, and then any for CmpLog, which would only slow a `main` program down. */
export function aflBuildsOf({ subject, isUnchecked }: Job): Build[] {
  const build = isUnchecked ? 'static' : 'AFL++';
  return subject.args ? [build] : [build, 'CmpLog'];
}

/**
 * As its manual advises, a harness runs in persistent mode over shared memory, and a `main` program
 * gets its input's file in memory.
 */
async function runAfl(job: Job, place: Place): Promise<Work> {
  const [build, cmpLog] = aflBuildsOf(job);
  const inputFolder = job.subject.args && mkdtempSync('/dev/shm/cup-bench-');
  const command = [
    ...['afl-fuzz', '-i', 'seeds', '-o', 'out', '-V', `${job.seconds}`, '-s', `${job.seed}`],
    ...['-G', `${MAX_LENGTH}`, '-t', `${TIMEOUT_SECONDS * 1000}`, '-m', 'none'],
    ...(cmpLog ? ['-c', await binaryOf(job.subject, cmpLog)] : []),
    ...['--', await binaryOf(job.subject, build), ...(job.subject.args ?? [])],
  ];
  const ended = await runPinned(place, job.seconds, command, {
    ...(inputFolder && { AFL_TMPDIR: inputFolder }),
    AFL_NO_UI: '1',
    AFL_NO_AFFINITY: '1',
    AFL_SKIP_CPUFREQ: '1',
    AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES: '1',
    ASAN_OPTIONS: [
      ASAN_OPTIONS,
      'abort_on_error=1:malloc_context_size=0',
      `max_allocation_size_mb=${MEMORY_LIMIT_MB}`,
    ].join(':'),
  });
  if (inputFolder) rmSync(inputFolder, { recursive: true });
  if (ended.failed) throw failure(ended);
  const stats = readFileSync(join(place.folder, 'out/default/fuzzer_stats'), 'utf8');
  const stat = (name: string): number => Number(new RegExp(`${name} *: (\\d+)`).exec(stats)![1]);
  return {
    execs: stat('execs_done'),
    seconds: ended.durationMs / 1000,
    wallSeconds: ended.durationMs / 1000,
    failures: stat('saved_crashes') + stat('saved_hangs'),
    foundOverflow: false,
    corpus: join(place.folder, 'out/default/queue'),
  };
}

export const FUZZERS = { 'cup-fuzz': runCupFuzz, libFuzzer: runLibFuzzer, 'AFL++': runAfl };
export type Fuzzer = keyof typeof FUZZERS;

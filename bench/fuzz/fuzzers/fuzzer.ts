// What all fuzzers have in common: their limits, and how their work is counted.
import { execa, type Result } from 'execa';
import type { Build } from '../builds.js';
import type { Subject } from '../subject.js';

export interface Job {
  subject: Subject;
  seed: number;
  seconds: number;
  stopOnCrash?: boolean;
  /** More options for the fuzzer's command. */
  options?: string[];
  /** A peer runs a build without a sanitizer. */
  isUnchecked?: boolean;
  /** cup-fuzz runs without its second build, which looks for uninitialised values. */
  skipsUninitialized?: boolean;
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
  /** Executions that crashed, hung or ran out of memory. */
  failures: number;
  foundOverflow: boolean;
}

export interface Fuzzer {
  buildsOf(job: Job): Build[];
  run(job: Job, place: Place): Promise<Work>;
  /** The files of its corpus, during a run or after it. */
  corpusIn(folder: string): string[];
}

export const MAX_LENGTH = 4096;
export const TIMEOUT_SECONDS = 1;
export const MEMORY_LIMIT_MB = 2048;
/** AFL++ cannot look for leaks, so none does. Symbols and allocation stacks would slow the peers. */
export const ASAN_OPTIONS = 'detect_leaks=0:symbolize=0:malloc_context_size=0';
/** A fuzzer that overstays by this much is killed, and its trial has failed. */
const GRACE_SECONDS = 60;

export type Ended = Result<{ reject: false }>;

export function runPinned(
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
    timeout: Math.ceil((seconds + GRACE_SECONDS) * 1000),
  });
}

export function failure({ shortMessage, stdout, stderr }: Ended): Error {
  return new Error(`${shortMessage}\n${`${stdout}\n${stderr}`.slice(-1000)}`);
}

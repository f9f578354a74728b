// cup-fuzz, with the two builds that it makes of sources by default.
import { join } from 'node:path';
import { projectPath } from '../../../driver/os/project.js';
import { binaryOf } from '../builds.js';
import { filesIn } from '../subject.js';
import { MAX_LENGTH, MEMORY_LIMIT_MB, TIMEOUT_SECONDS, failure, runPinned } from './fuzzer.js';
import type { Fuzzer, Job, Place, Work } from './fuzzer.js';

interface Summary {
  execs: number;
  elapsedSeconds: number;
  bugs: { kind: string; hits: number }[];
}

async function run(job: Job, place: Place): Promise<Work> {
  const { subject } = job;
  const ended = await runPinned(place, job.seconds, [
    ...[process.execPath, projectPath('bin/cup-fuzz'), await binaryOf(subject, 'cup-fuzz')],
    job.skipsUninitialized
      ? '--no-check-uninitialized'
      : `--msan-binary=${await binaryOf(subject, 'cup-msan')}`,
    ...['--corpus=seeds', '--out=out', '--json', '--no-detect-leaks'],
    ...['--no-minimize', '--no-blockers'],
    ...[`--time=${job.seconds}`, `--seed=${job.seed}`, `--max-len=${MAX_LENGTH}`],
    ...[`--timeout=${TIMEOUT_SECONDS}`, `--memory-limit=${MEMORY_LIMIT_MB}`],
    ...(job.stopOnCrash ? ['--stop-on-crash'] : []),
    ...(job.options ?? []),
    ...(subject.args?.length ? ['--', ...subject.args] : []),
  ]);
  if (ended.timedOut || (ended.exitCode !== 0 && ended.exitCode !== 1)) throw failure(ended);
  const result: Summary = JSON.parse(ended.stdout);
  return {
    execs: result.execs,
    seconds: result.elapsedSeconds,
    wallSeconds: ended.durationMs / 1000,
    failures: result.bugs.reduce((sum, { hits }) => sum + hits, 0),
    foundOverflow: result.bugs.some(({ kind }) => kind.endsWith('-buffer-overflow')),
  };
}

export const cupFuzz: Fuzzer = {
  buildsOf: (job) => (job.skipsUninitialized ? ['cup-fuzz'] : ['cup-fuzz', 'cup-msan']),
  run,
  corpusIn: (folder) => filesIn(join(folder, 'out/corpora')),
};

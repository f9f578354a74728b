// AFL++, as its manual advises. A harness runs in persistent mode over shared memory, with CmpLog
// and a dictionary from the compiler. A `main` program gets its input's file in memory.
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { aflDictionaryOf, binaryOf, type Build } from '../builds.js';
import { filesIn, type Subject } from '../subject.js';
import { ASAN_OPTIONS, MAX_LENGTH, MEMORY_LIMIT_MB, TIMEOUT_SECONDS } from './fuzzer.js';
import { failure, runPinned, type Fuzzer, type Job, type Place, type Work } from './fuzzer.js';

/** The build to fuzz, and then any for CmpLog, which would only slow a `main` program down. */
function buildsOf({ subject, isUnchecked }: Job): Build[] {
  const build = isUnchecked ? 'static' : 'AFL++';
  return subject.args ? [build] : [build, 'CmpLog'];
}

async function cmpLogOptions(subject: Subject): Promise<string[]> {
  const dictionary = await aflDictionaryOf(subject);
  const hasWords = existsSync(dictionary) && statSync(dictionary).size > 0;
  return ['-c', await binaryOf(subject, 'CmpLog'), ...(hasWords ? ['-x', dictionary] : [])];
}

async function run(job: Job, place: Place): Promise<Work> {
  const [build, cmpLog] = buildsOf(job);
  const inputFolder = job.subject.args && mkdtempSync('/dev/shm/cup-bench-');
  const command = [
    ...['afl-fuzz', '-i', 'seeds', '-o', 'out', '-V', `${job.seconds}`, '-s', `${job.seed}`],
    ...['-G', `${MAX_LENGTH}`, '-t', `${TIMEOUT_SECONDS * 1000}`, '-m', 'none'],
    ...(cmpLog ? await cmpLogOptions(job.subject) : []),
    ...['--', await binaryOf(job.subject, build), ...(job.subject.args ?? [])],
  ];
  const ended = await runPinned(place, job.seconds, command, {
    ...(inputFolder && { AFL_TMPDIR: inputFolder }),
    AFL_NO_UI: '1',
    AFL_NO_AFFINITY: '1',
    AFL_SKIP_CPUFREQ: '1',
    AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES: '1',
    // Calibrating and trimming each new entry would take much of a short trial.
    AFL_FAST_CAL: '1',
    AFL_DISABLE_TRIM: '1',
    ASAN_OPTIONS: `${ASAN_OPTIONS}:abort_on_error=1:max_allocation_size_mb=${MEMORY_LIMIT_MB}`,
  });
  if (inputFolder) rmSync(inputFolder, { recursive: true });
  if (ended.failed) throw failure(ended);
  const stats = readFileSync(join(place.folder, 'out/default/fuzzer_stats'), 'utf8');
  const stat = (name: string): number => Number(new RegExp(`${name} *: (\\d+)`).exec(stats)![1]);
  return {
    execs: stat('execs_done'),
    seconds: ended.durationMs / 1000,
    wallSeconds: ended.durationMs / 1000,
    // It counts only the failures that took a new path.
    failures: stat('saved_crashes') + stat('saved_hangs'),
    foundOverflow: false,
  };
}

export const afl: Fuzzer = {
  buildsOf,
  run,
  corpusIn: (folder) => filesIn(join(folder, 'out/default/queue')),
};

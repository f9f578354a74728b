// Replays files on a target, and sorts their crashes into bugs.
import { resolve } from 'node:path';
import { UserError } from '../os/errors.js';
import { emptyReport, type Report } from '../report/report.js';
import { allocationBugBeside, readSequence, sequenceBeside } from '../store/bug-folders.js';
import { bucketFiles, type BucketedFiles } from '../triage/bucket-files.js';
import { replayGiven } from '../triage/replay/allocations.js';
import type { Replayer } from '../triage/replay/replayer.js';

export interface Replays extends BucketedFiles {
  report: Report;
}

export interface ReplayOptions {
  name: string;
  /**
   * The folder of the inputs to run before each. An input in a bug's folder has that bug's sequence
   * by default.
   */
  after?: string;
  onProgress?(done: number, total: number): void;
}

export async function replayFiles(
  replayer: Replayer,
  paths: string[],
  options: ReplayOptions,
): Promise<Replays> {
  const sequenceOf = (path: string): string | null => options.after ?? sequenceBeside(path);
  const startedAt = performance.now();
  const bucketed = await bucketFiles(
    paths.map((path) => resolve(path)),
    (input) =>
      replayGiven(
        replayer,
        { input, earlier: readSequence(sequenceOf(input)) },
        allocationBugBeside(input),
      ),
    (done) => options.onProgress?.(done, paths.length),
  );
  if (bucketed.errors.length === paths.length) throw new UserError(bucketed.errors[0].message);
  const elapsedSeconds = Math.ceil(performance.now() - startedAt) / 1000;
  const findings = bucketed.buckets.map(({ finding, path }) => {
    const sequence = sequenceOf(path);
    const earlierInputs = readSequence(sequence).length;
    return Object.assign(finding, { input: path, sequence, earlierInputs });
  });
  const report = {
    ...emptyReport(options.name, 'input'),
    execs: paths.length,
    execsPerSecond: Math.round(paths.length / elapsedSeconds),
    elapsedSeconds,
    findings,
    errors: bucketed.errors,
  };
  return { ...bucketed, report };
}

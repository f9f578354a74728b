// Replays files on a target, and sorts their crashes into bugs.
import { join, resolve } from 'node:path';
import { UserError } from '../os/errors.js';
import { emptyReport, type Report } from '../report/report.js';
import { elusiveBugBeside, readSequence, sequenceBeside } from '../store/bug-folders.js';
import { obtainTarget, type TargetRequest } from '../target/request.js';
import {
  NOT_CHECKED,
  isSecondBuild,
  planSecondBuild,
  warnOfForeignCode,
  type SecondBuild,
} from '../target/second-build.js';
import type { Target } from '../target/target.js';
import { bucketFiles, type BucketedFiles } from '../triage/bucket-files.js';
import { isUse } from '../triage/bugs/kinds.js';
import { replayGiven } from '../triage/replay/allocations.js';
import { openReplayer, type Replayer } from '../triage/replay/replayer.js';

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

export interface Builds {
  target: Target;
  second?: SecondBuild;
  replayer: Replayer;
}

/** Builds the target in `scratch`. Its second build is made when a replay first needs it. */
export async function withBuilds<Result>(
  request: TargetRequest,
  scratch: string,
  task: (builds: Builds) => Promise<Result>,
): Promise<Result> {
  const target = await obtainTarget(request, join(scratch, 'target'));
  const second = planSecondBuild(request, target, join(scratch, 'target-msan'), scratch);
  const replayer = openReplayer({ target, second, scratch });
  try {
    return await task({ target, second, replayer });
  } finally {
    await second?.close();
    await replayer.close();
  }
}

/** The warnings for replays of these files that could not look for uninitialised memory. */
export function warnOfSecondBuild({ target, second }: Builds, paths: string[]): string[] {
  if (second) return [second.problem() ?? []].flat();
  if (isSecondBuild(target.binary)) return [warnOfForeignCode(target.binary) ?? []].flat();
  const use = paths.find((path) => isUse(elusiveBugBeside(path)));
  const cure = 'Give the sources and --check-uninitialized, or --msan-binary.';
  return use ? [`${NOT_CHECKED}, though ${use} showed one. ${cure}`] : [];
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
        elusiveBugBeside(input),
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

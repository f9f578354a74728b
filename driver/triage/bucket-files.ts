// Sorts many crashes into bugs, in memory, and keeps the smallest input of each.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { UserError } from '../os/errors.js';
import { attemptRead } from '../os/files.js';
import { inParallel } from '../os/parallel.js';
import { newFinding, widenReach, withConsequencesOf, type Finding } from './bugs/finding.js';
import { isSameBug } from './dedup/bucket.js';
import type { Crash, Replay } from './replay/replayer.js';

export interface Bucket {
  finding: Finding;
  /** The crash of the smallest file, which is at `path`. */
  crash: Crash;
  path: string;
  /** The file whose access went furthest. */
  furthest: string;
}

export interface BucketedFiles {
  /** The buckets are in the order of their first files. */
  buckets: Bucket[];
  /** The files that showed no bug. */
  notReproduced: { input: string; ending: string; output: string }[];
  /** The files that could not be used. */
  errors: { path: string; message: string }[];
}

/** One replay waits for the kernel while another is decoded. */
const REPLAYS_PER_CORE = 2;

export async function bucketFiles(
  paths: string[],
  examine: (path: string) => Promise<Replay>,
  onProgress?: (done: number) => void,
): Promise<BucketedFiles> {
  const buckets: (Bucket & { size: number; index: number; first: number })[] = [];
  const startedAt = performance.now();
  let done = 0;

  function add(crash: Crash, path: string, index: number): void {
    const { size } = attemptRead(path, () => statSync(path));
    const bucket = buckets.find(({ finding }) => isSameBug(finding.bug, crash.bug));
    if (!bucket) {
      const firstSeenSeconds = Math.ceil(performance.now() - startedAt) / 1000;
      const finding = newFinding(crash.bug, { output: crash.output, firstSeenSeconds });
      return void buckets.push({ finding, crash, path, furthest: path, size, index, first: index });
    }
    bucket.finding.hits++;
    bucket.first = Math.min(bucket.first, index);
    if (widenReach(bucket.finding, crash.bug)) bucket.furthest = path;
    bucket.finding.bug = withConsequencesOf(crash.bug, bucket.finding.bug);
    if ((size - bucket.size || index - bucket.index) > 0) return;
    const bug = withConsequencesOf(bucket.finding.bug, crash.bug);
    Object.assign(bucket, { crash: { ...crash, bug }, path, size, index });
    Object.assign(bucket.finding, { bug, output: crash.output });
  }

  const leftOver = await inParallel(
    [...paths.entries()],
    async ([index, path]): Promise<Partial<Omit<BucketedFiles, 'buckets'>>> => {
      try {
        const replay = await examine(path);
        if (!replay.bug) return { notReproduced: [{ input: path, ...replay }] };
        add(replay, path, index);
        return {};
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        return { errors: [{ path, message: error.message }] };
      } finally {
        onProgress?.(++done);
      }
    },
    REPLAYS_PER_CORE * availableParallelism(),
  );
  return {
    buckets: buckets.sort((a, b) => a.first - b.first),
    notReproduced: leftOver.flatMap(({ notReproduced = [] }) => notReproduced),
    errors: leftOver.flatMap(({ errors = [] }) => errors),
  };
}

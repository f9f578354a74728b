// Triage of saved logs, each with the symbols of whichever binary it came from.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { attemptRead, readStart } from '../os/files.js';
import type { Target } from '../target/target.js';
import { bucketFiles, type BucketedFiles } from './bucket-files.js';
import { comesFrom, openDecoder } from './decode/decoder.js';
import { looksLikeLog, parseLog, type Log } from './decode/log.js';

const SNIFFED_BYTES = 64;

export const isLogFile = (path: string): boolean =>
  looksLikeLog(Buffer.from(readStart(path, SNIFFED_BYTES)).toString('latin1'));

/** Looks for the binary at the path where it ran, and then in the campaign that holds the log. */
function findBinary(log: Log, path: string): string | null {
  if (!log.executable) return null;
  const mapped = log.mappings.find(({ permissions }) => permissions[2] === 'x')?.path;
  const kept = ['target', 'target-msan'].map((name) => join(dirname(path), '../../build', name));
  const candidates = [mapped, ...kept];
  const isFile = (it: string): boolean => existsSync(it) && statSync(it).isFile();
  return candidates.find((it) => it && isFile(it) && comesFrom(log, it)) ?? null;
}

export interface BucketedLogs extends BucketedFiles {
  /** How many logs were decoded without their binary, or without one of its libraries. */
  withoutSymbols: number;
}

/** Gives the build that a log must have come from, if the user has named a target. */
export type BuildFor = (log: Log) => Promise<Pick<Target, 'binary' | 'modules'>>;

/** Groups logs into bugs. A log from another binary than `buildFor` gives is an error. */
export async function bucketLogs(paths: string[], buildFor?: BuildFor): Promise<BucketedLogs> {
  const decoders = new Map<string | null, ReturnType<typeof openDecoder>>();
  let withoutSymbols = 0;
  try {
    const bucketed = await bucketFiles(paths, async (path) => {
      const log = attemptRead(path, () => readFileSync(path, 'utf8'));
      const parsed = parseLog(log, path);
      const { binary, modules } = (await buildFor?.(parsed)) ?? {};
      const own = binary ?? findBinary(parsed, path);
      if (!decoders.has(own)) decoders.set(own, openDecoder(own, modules));
      if (own === null || !decoders.get(own)!.hasModules(parsed)) withoutSymbols++;
      return { bug: await decoders.get(own)!.decode(parsed, path), log, output: '' };
    });
    for (const { finding, path } of bucketed.buckets)
      Object.assign(finding, { log: path, reproduces: null });
    return { ...bucketed, withoutSymbols };
  } finally {
    await Promise.all([...decoders.values()].map((decoder) => decoder.close()));
  }
}

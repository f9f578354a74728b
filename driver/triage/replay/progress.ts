// The file in which a replay notes how far it has come. runtime/process/progress.h specifies it.
import { readFileSync, writeFileSync } from 'node:fs';

const FIELDS = [
  'firstInputBegan',
  'lastInputBegan',
  'isInitializing',
  'isPersistent',
  'expired',
] as const;
const FIELD_BYTES = 8;

export interface Progress {
  /** One process of the target can run many inputs, so the first may do lazy set-up. */
  isPersistent: boolean;
  /** An input, and not the initialisation, passed the time limit. */
  hasExpired: boolean;
  /** How long the inputs before the last took, and how long ago the last began. */
  earlierMs: number;
  lastMs: number;
}

export function createProgressFile(path: string): void {
  writeFileSync(path, Buffer.alloc(FIELDS.length * FIELD_BYTES));
}

/** Call this as soon as the replay has ended. */
export function readProgress(path: string): Progress {
  const bytes = Buffer.alloc(FIELDS.length * FIELD_BYTES);
  try {
    readFileSync(path).copy(bytes);
  } catch {
    // The target has removed the file, so nothing is known.
  }
  const field = (name: (typeof FIELDS)[number]): number =>
    Number(bytes.readBigInt64LE(FIELDS.indexOf(name) * FIELD_BYTES));
  const now = Number(process.hrtime.bigint() / 1_000_000n);
  const [first, last] = [field('firstInputBegan'), field('lastInputBegan')];
  return {
    isPersistent: field('isPersistent') !== 0,
    hasExpired: field('expired') !== 0 && field('isInitializing') === 0,
    earlierMs: last - first,
    lastMs: last > 0 ? now - last : 0,
  };
}

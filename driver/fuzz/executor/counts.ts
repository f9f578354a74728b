// Counts what becomes of the inputs, so that a run can tell when it is worth less than it seems.
import type { Target } from '../../target/target.js';
import {
  EXTENSION,
  FORK_REASONS,
  HEADER,
  MAX_BATCH,
  OUTCOME,
  SHARED,
  SLOT,
  extensionOf,
  readFailure,
} from './protocol.js';

/** A binary from the first release reports no exits, rejections, faults, restores or forks. */
export interface InputCounts {
  /** All inputs that were run, including those that crashed. */
  ran: number;
  /** The harness returned, or the `main` program ended with any status. */
  finished: number;
  hung: number;
  /** The harness exited without that being a bug, or the `main` program's status was not 0. */
  exited: number;
  /** The harness returned -1. These inputs also count as finished. */
  rejected: number;
  /** The faults that were taken to complete accesses of uninstrumented code. */
  faults: number;
  /** An estimate of the time that those faults took. */
  faultMs: number;
  /** The time that all batches took. */
  runMs: number;
  /** Inputs that ended the program, after which its process went back to its snapshot. */
  restored: number;
  /** For each of `FORK_REASONS`, the inputs after which it could not. */
  forks: readonly number[];
  /** The number of a system call that was the reason `call`. */
  refusedCall: number;
}

export const NO_COUNTS: Readonly<InputCounts> = {
  ran: 0,
  finished: 0,
  hung: 0,
  exited: 0,
  rejected: 0,
  faults: 0,
  faultMs: 0,
  runMs: 0,
  restored: 0,
  forks: FORK_REASONS.map(() => 0),
  refusedCall: 0,
};

export function sumCounts(one: InputCounts, other: InputCounts): InputCounts {
  const { forks, refusedCall, ...sum } = one;
  for (const name of Object.keys(sum) as (keyof typeof sum)[]) sum[name] += other[name];
  return {
    ...sum,
    forks: forks.map((count, reason) => count + (other.forks[reason] ?? 0)),
    refusedCall: other.refusedCall || refusedCall,
  };
}

export interface Counter {
  beginBatch(): void;
  /** Adds the batch's first `ran` inputs. */
  endBatch(ran: number): void;
  read(): InputCounts;
}

export function createCounter(memory: ArrayBufferLike, target: Target): Counter {
  const bytes = Buffer.from(memory);
  const header = new Uint32Array(memory, 0, HEADER.words);
  const slots = new Uint32Array(memory, SHARED.slots, MAX_BATCH * SLOT.words);
  const extension = extensionOf(memory);
  const counts: InputCounts = { ...NO_COUNTS };
  let startedAt = 0;

  function beginBatch(): void {
    header[HEADER.exited] = header[HEADER.rejected] = 0;
    header[HEADER.faults] = header[HEADER.faultMicroseconds] = 0;
    extension.fill(0, EXTENSION.restores, EXTENSION.forks + FORK_REASONS.length);
    startedAt = performance.now();
  }

  function endBatch(ran: number): void {
    let survived = ran;
    for (let slot = 0; slot < ran; slot++) {
      if (!(slots[slot * SLOT.words + SLOT.outcome] & OUTCOME.failed)) continue;
      survived--;
      if (readFailure(bytes, slot).kind === 'timeout') counts.hung++;
    }
    const exited = Math.min(header[HEADER.exited], survived);
    const elapsedMs = performance.now() - startedAt;
    counts.ran += ran;
    counts.finished += target.inputMode === 'harness' ? survived - exited : survived;
    counts.exited += exited;
    counts.rejected += Math.min(header[HEADER.rejected], survived);
    counts.faults += header[HEADER.faults];
    counts.faultMs += header[HEADER.faultMicroseconds] / 1000;
    counts.runMs += elapsedMs;
    counts.restored += Math.min(extension[EXTENSION.restores], ran);
    counts.forks = counts.forks.map(
      (count, reason) => count + Math.min(extension[EXTENSION.forks + reason], ran),
    );
    counts.refusedCall = extension[EXTENSION.refusedCall];
  }

  return {
    beginBatch,
    endBatch,
    read: () => ({ ...counts, faultMs: Math.min(counts.faultMs, counts.runMs) }),
  };
}

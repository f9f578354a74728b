// flock(2) rather than a lock file with a heartbeat: the kernel releases it the moment its holder
// dies, and a holder that is suspended or busy in native code is never mistaken for dead.
import { closeSync, existsSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import koffi from 'koffi';
import { UserError } from './errors.js';
import { withProgress } from './progress.js';

const LOCK_SH = 1;
const LOCK_EX = 2;
const LOCK_NB = 4;
const RETRY_MS = 50;
export const QUIET_RETRIES = 20;

const flock = koffi.load(null).func('int flock(int descriptor, int operation)');

/** The lock lasts until the descriptor is closed. Returns false if another still holds it. */
export async function acquire(descriptor: number, path: string, retries: number): Promise<boolean> {
  while (flock(descriptor, LOCK_EX | LOCK_NB) !== 0) {
    if (koffi.errno() !== constants.errno.EWOULDBLOCK) {
      throw new UserError(`Cannot lock ${path}. Use a file system that supports locks.`);
    }
    if (retries-- === 0) return false;
    await sleep(RETRY_MS);
  }
  return true;
}

/**
 * This test holds the lock for a moment, which is why those who want the lock retry a few times.
 */
export function isLocked(path: string): boolean {
  if (!existsSync(path)) return false;
  const descriptor = openSync(path, 'r');
  const isHeld = flock(descriptor, LOCK_SH | LOCK_NB) !== 0;
  closeSync(descriptor);
  return isHeld;
}

/** Runs `task` while no other holds the lock at `path`. `what` names the task to those who wait. */
export async function withLock<T>(path: string, what: string, task: () => Promise<T>): Promise<T> {
  const descriptor = openSync(path, 'a');
  try {
    if (!(await acquire(descriptor, path, QUIET_RETRIES))) {
      await withProgress(`Waiting for another process to prepare ${what}`, () =>
        acquire(descriptor, path, Infinity),
      );
    }
    return await task();
  } finally {
    closeSync(descriptor);
  }
}

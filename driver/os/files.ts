// File access that turns failures into errors which tell the user what to do.
import { spawnSync } from 'node:child_process';
import { closeSync, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import { mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { UserError } from './errors.js';

export function diskIsFull(what: string): UserError {
  return new UserError(
    `Cannot ${what}: the disk is full. What was saved is whole. ` +
      'Free some space, and run the same command again.',
  );
}

/** Runs `action`, and turns a failed system call into "Cannot WHAT: cause. CURE". */
export function attempt<Result>(what: string, cure: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    const { errno = 0, code } = error as NodeJS.ErrnoException;
    const cause = getSystemErrorMap().get(errno)?.[1];
    if (code === 'ENOSPC' || errno === -constants.errno.EDQUOT) throw diskIsFull(what);
    if (cause === undefined) throw error;
    throw new UserError(`Cannot ${what}: ${cause}. ${cure}`);
  }
}

export function attemptRead<Result>(path: string, action: () => Result): Result {
  return attempt(`read ${path}`, 'Check the path and its permissions.', action);
}

export function attemptWrite<Result>(path: string, action: () => Result): Result {
  return attempt(`write to ${path}`, 'Check the path and its permissions.', action);
}

export const readInput = (path: string): Buffer => attemptRead(path, () => readFileSync(path));

/** Up to `limit` bytes, in a buffer of their own. */
export function readStart(path: string, limit: number): Uint8Array {
  return attemptRead(path, () => {
    const file = openSync(path, 'r');
    try {
      const bytes = new Uint8Array(Math.min(fstatSync(file).size, limit));
      readSync(file, bytes);
      return bytes;
    } finally {
      closeSync(file);
    }
  });
}

// Node's own recursive mkdir spins for ever under /proc, where a missing name cannot be made.
export function makeDirectory(path: string): void {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  makeDirectory(dirname(path));
  try {
    mkdirSync(path);
  } catch (error) {
    // Another process may have been quicker.
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw error;
  }
}

/** Removes a folder in which a target has run, and may have taken permissions away. */
export function removeTree(path: string): void {
  const remove = (): void => rmSync(path, { recursive: true, force: true, maxRetries: 5 });
  try {
    remove();
  } catch {
    spawnSync('chmod', ['-R', 'u+rwX', '--', path]);
    remove();
  }
}

/**
 * A file itself, or all files below a folder in name order. Hidden files are skipped, since they
 * hold some tool's state.
 */
export function listInputs(path: string): string[] {
  return attemptRead(path, () => {
    if (!statSync(path).isDirectory()) return [path];
    return readdirSync(path, { withFileTypes: true })
      .filter(({ name }) => !name.startsWith('.'))
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap((entry) => {
        const child = join(path, entry.name);
        if (entry.isDirectory()) return listInputs(child);
        // Links to folders are not followed, for they can form a cycle.
        return entry.isFile() || statSync(child, { throwIfNoEntry: false })?.isFile() ? child : [];
      });
  });
}

/** The path from the current folder, unless that would lead out of it. */
export function nearbyPath(path: string): string {
  const nearby = relative('.', path);
  return nearby.startsWith('..') ? path : nearby || '.';
}

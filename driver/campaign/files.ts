// File access whose failures are the user's to mend.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { UserError } from '../errors.js';

/** Runs `action`, and turns a failed system call into "Cannot WHAT: cause. CURE". */
export function attempt<Result>(what: string, cure: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    const cause = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
    if (cause === undefined) throw error;
    throw new UserError(`Cannot ${what}: ${cause}. ${cure}`);
  }
}

export function attemptRead<Result>(path: string, action: () => Result): Result {
  return attempt(`read ${path}`, 'Check the path and its permissions.', action);
}

/** A file itself, or all files below a folder in name order. Hidden ones are some tool's state. */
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

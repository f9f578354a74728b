// A finished folder of the cache holds a marker file, whose time is that of the folder's last use.
import { statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';

export const COMPLETE = '.complete';

/** The marker is written at most this often, so that a hit usually costs one `stat`. */
const PRECISION_MS = 3_600_000;
const RENEWAL_MS = 60_000;

/** Returns false if the folder has no marker. */
function touch(directory: string): boolean {
  const marker = join(directory, COMPLETE);
  let time: number;
  try {
    time = statSync(marker).mtimeMs;
  } catch {
    return false;
  }
  try {
    if (Date.now() - time > PRECISION_MS) utimesSync(marker, new Date(), new Date());
    return true;
  } catch (error) {
    // A cache that cannot be written still serves, but not a folder that is being removed.
    return (error as NodeJS.ErrnoException).code !== 'ENOENT';
  }
}

const inUse = new Set<string>();

/**
 * Returns whether the folder is complete. If so, it counts as used for as long as this process
 * lives, since a campaign may run for months.
 */
export function useFolder(directory: string): boolean {
  if (!touch(directory)) return false;
  if (inUse.size === 0) setInterval(() => inUse.forEach(touch), RENEWAL_MS).unref();
  inUse.add(directory);
  return true;
}

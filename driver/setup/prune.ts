// Removes the builds that nothing has used for a long time.
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { acquire } from '../os/lock.js';
import { cachePath } from '../os/project.js';
import { COMPLETE } from './last-use.js';

const MAX_IDLE_MS = 30 * 24 * 3_600_000;

/**
 * These can be built again without a network. Downloads stay, and so do the folders that users'
 * programs and build folders refer to.
 */
const PRUNED = ['libc', 'runtime', 'libcxx', 'dynamic', 'tracer', 'bench'];

const isIdle = (path: string): boolean => Date.now() - statSync(path).mtimeMs > MAX_IDLE_MS;

/** What a killed builder left has no marker. */
function isAbandoned(directory: string): boolean {
  const marker = join(directory, COMPLETE);
  return isIdle(existsSync(marker) ? marker : directory);
}

/**
 * Takes the marker away, unless the folder has just been used. Those who use a folder take no lock:
 * one who comes before the renaming has changed the marker's time, and a later one finds no marker.
 */
function withdraw(directory: string): boolean {
  const [marker, withdrawn] = [join(directory, COMPLETE), join(directory, '.withdrawn')];
  if (!existsSync(marker)) return isIdle(directory);
  renameSync(marker, withdrawn);
  if (isIdle(withdrawn)) return true;
  renameSync(withdrawn, marker);
  return false;
}

async function prune(directory: string): Promise<void> {
  if (!statSync(directory).isDirectory() || !isAbandoned(directory)) return;
  // The lock file stays, since another process may already have opened it.
  const lock = openSync(`${directory}.lock`, 'a');
  try {
    if ((await acquire(lock, `${directory}.lock`, 0)) && withdraw(directory))
      rmSync(directory, { recursive: true, force: true });
  } finally {
    closeSync(lock);
  }
}

export async function pruneCache(): Promise<void> {
  for (const folder of PRUNED.map((name) => cachePath(name)).filter(existsSync)) {
    // A folder that cannot be removed must not fail the command that happened to try.
    for (const key of readdirSync(folder)) await prune(join(folder, key)).catch(() => undefined);
  }
}

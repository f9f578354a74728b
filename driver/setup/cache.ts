// Every command passes through here, so a hit costs one `stat` and loads nothing heavy.
import { createHash, type Hash } from 'node:crypto';
import {
  accessSync,
  constants,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { UserError } from '../os/errors.js';
import { cachePath } from '../os/project.js';
import { stampFiles } from '../os/stamps.js';
import { COMPLETE, useFolder } from './last-use.js';

function hashTree(hash: Hash, path: string): void {
  if (statSync(path).isDirectory()) {
    const names = readdirSync(path).sort();
    hash.update(`folder ${basename(path)}\0${names.length}\0`);
    for (const name of names) hashTree(hash, join(path, name));
  } else {
    const content = readFileSync(path);
    hash.update(`file ${basename(path)}\0${content.length}\0`).update(content);
  }
}

// A compile server asks for the same keys for every command.
const knownKeys = new Map<string, { key: string; isCurrent: () => boolean }>();

/** A hash of the names and contents of files and folders, wherever they are installed. */
export function contentKey(paths: string[]): string {
  const known = knownKeys.get(paths.join('\0'));
  if (known?.isCurrent()) return known.key;
  const isCurrent = stampFiles(paths);
  const hash = createHash('sha256');
  for (const path of paths) hashTree(hash, path);
  const key = hash.digest('hex').slice(0, 16);
  knownKeys.set(paths.join('\0'), { key, isCurrent });
  return key;
}

let missListener: (() => void) | undefined;

/** `listener` runs before anything is built, and can prevent the build by throwing. */
export function onCacheMiss(listener: () => void): void {
  missListener = listener;
}

/** Creates a folder of the cache, and makes sure that this user can write to it. */
export function writableCache(...parts: string[]): string {
  const directory = cachePath(...parts);
  try {
    mkdirSync(directory, { recursive: true });
    accessSync(directory, constants.W_OK);
  } catch (error) {
    throw new UserError(
      `Cannot write to the cache ${directory} (${(error as NodeJS.ErrnoException).code}). ` +
        'Set XDG_CACHE_HOME to a folder that you can write to.',
    );
  }
  return directory;
}

/** The folder that `cachedDirectory` gives for this name and key, if it has been built. */
export function findCached(name: string, key: string): string | undefined {
  const directory = cachePath(name, key);
  return useFolder(directory) ? directory : undefined;
}

/**
 * The cache's folder for `name` and `key`, which `build` fills the first time. It is built in its
 * final place, so its files may hold their own paths. What a killed builder left is thrown away.
 */
export async function cachedDirectory(
  name: string,
  key: string,
  build: (directory: string) => Promise<void>,
): Promise<string> {
  const cached = findCached(name, key);
  if (cached) return cached;
  missListener?.();
  const directory = join(writableCache(name), key);
  const discard = (): void => rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
  // The cache grows only here, so this is the time to make room.
  await (await import('./prune.js')).pruneCache();
  const { withLock } = await import('../os/lock.js');
  await withLock(`${directory}.lock`, name, async () => {
    if (findCached(name, key)) return;
    discard();
    try {
      mkdirSync(directory);
      await build(directory);
      writeFileSync(join(directory, COMPLETE), '');
    } catch (error) {
      discard();
      if ((error as NodeJS.ErrnoException).code !== 'ENOSPC') throw error;
      throw new UserError(`The disk of ${directory} is full. Free some, or set XDG_CACHE_HOME.`);
    }
  });
  useFolder(directory);
  return directory;
}

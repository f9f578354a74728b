// musl has libm, libpthread and their kin in its one archive. Build systems still look for a file of
// each name, so each has an empty archive. CMake looks only in PREFIX/lib/ARCHITECTURE, and a name of
// our own for the architecture keeps it out of the folder of the system's libraries.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedDirectory } from './cache.js';

/** CMake accepts only a name that ends in `-linux-gnu`. */
export const ARCHITECTURE = 'x86_64-cup-linux-gnu';
export const LOCAL_PREFIX = '/usr/local';

const NAMES = ['c', 'm', 'pthread', 'dl', 'rt', 'util', 'crypt', 'resolv', 'xnet', 'atomic'];
const EMPTY_ARCHIVE = '!<arch>\n';

export const builtInFolder = (prefix: string): string => join(prefix, 'lib', ARCHITECTURE);

export const hasBuiltInLibraries = (prefix: string): boolean =>
  NAMES.every((name) => existsSync(join(builtInFolder(prefix), `lib${name}.a`)));

function writeArchives(prefix: string): void {
  mkdirSync(builtInFolder(prefix), { recursive: true });
  for (const name of NAMES)
    writeFileSync(join(builtInFolder(prefix), `lib${name}.a`), EMPTY_ARCHIVE);
}

/** A prefix in the cache that has the archives. Build folders record its path, so it never moves. */
export const ensureBuiltInPrefix = (): Promise<string> =>
  cachedDirectory('built-in', '1', async (prefix) => writeArchives(prefix));

/** Puts the archives where CMake looks by default, if this user may write there. */
export function installBuiltInLibraries(prefix: string = LOCAL_PREFIX): void {
  if (hasBuiltInLibraries(prefix)) return;
  try {
    writeArchives(prefix);
  } catch {
    // They are optional. A link that would have needed them says how to get them.
  }
}

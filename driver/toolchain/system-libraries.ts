// Explains the failures that come from a build having found one of the system's libraries.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { printable } from '../text/escape.js';
import { cmakeFindsBuiltInLibraries } from './search-paths.js';

const SYSTEM_HEADERS = ['/usr/include', '/usr/include/x86_64-linux-gnu'];

/** How to keep the tools that find libraries away from the system's. */
export function adviceOnSearches(): string {
  const pkgConfig =
    'If pkg-config found it, configure again with PKG_CONFIG_LIBDIR=/usr/local/lib/pkgconfig.';
  const cmake =
    ' If CMake did, configure in a new folder with CMAKE_PREFIX_PATH=$(cup-cc -print-cmake-prefix) in the environment.';
  return pkgConfig + (cmakeFindsBuiltInLibraries() ? '' : cmake);
}

/** These make clang copy its diagnostics, if it has any, to the file `log`. */
export const diagnosticLogFlags = (log: string): string[] =>
  ['-diagnostic-log-file', log].flatMap((word) => ['-Xclang', word]);

/** Prints a note if the log says that a header is missing, and the system has one of that name. */
export function explainMissingHeader(log: string): void {
  const text = existsSync(log) ? readFileSync(log, 'utf8') : '';
  const name = /<string>&apos;([^&<]+)&apos; file not found</.exec(text)?.[1];
  const path = name && SYSTEM_HEADERS.map((folder) => join(folder, name)).find(existsSync);
  if (!path) return;
  process.stderr.write(
    `cup-cc: note: ${printable(path)} is not used, since it belongs to glibc or to a library built for it. ` +
      `Configure without it, or build that library from source with CC=cup-cc. ${adviceOnSearches()}\n`,
  );
}

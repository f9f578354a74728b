// Where headers and libraries are looked for. What the user installs is found as with any compiler,
// and the system's own libraries, which are built for glibc, are not.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { projectPath } from '../os/project.js';
import {
  LOCAL_PREFIX,
  builtInFolder,
  ensureBuiltInPrefix,
  hasBuiltInLibraries,
} from '../setup/built-in-libraries.js';
import type { Invocation } from './arguments.js';
import { libraryPath } from './clang.js';

const SYSTEM_ARCHITECTURE = 'x86_64-linux-gnu';

/** The folders in a variable such as `LIBRARY_PATH`. */
export const foldersIn = (variable: string): string[] =>
  (process.env[variable] ?? '').split(delimiter).filter(Boolean);

/**
 * The wrappers precede musl's headers. The rest follow them, so that nothing in /usr/local can hide
 * one of those.
 */
export function headerFlags({ flags }: Invocation): string[] {
  if (flags.some((flag) => /^-nostd(lib)?inc$/.test(flag))) return [];
  const [wrappers, extensions] = ['wrappers', 'include'].map((name) =>
    projectPath('runtime/glibc', name),
  );
  return [
    `-isystem${wrappers}`,
    libraryPath(wrappers, 'include'),
    `-idirafter${extensions}`,
    libraryPath(extensions, 'include'),
    `-idirafter${join(LOCAL_PREFIX, 'include')}`,
  ];
}

/** The folders that are searched after those of -L and `LIBRARY_PATH`. */
export async function libraryFolders(): Promise<string[]> {
  const local = ['lib', 'lib64', `lib/${SYSTEM_ARCHITECTURE}`, 'lib/x86_64-linux-musl'];
  return [
    builtInFolder(await ensureBuiltInPrefix()),
    ...local.map((name) => join(LOCAL_PREFIX, name)).filter(existsSync),
  ];
}

export const cmakeFindsBuiltInLibraries = (): boolean =>
  [LOCAL_PREFIX, ...foldersIn('CMAKE_PREFIX_PATH')].some(hasBuiltInLibraries);

/**
 * The flags that follow the user's. CMake takes its architecture from the first of these folders.
 * Where it would not find libm under our name, it gets the system's, since most projects need libm.
 */
export async function libraryFolderFlags(): Promise<string[]> {
  const fallback = join(await ensureBuiltInPrefix(), 'lib', SYSTEM_ARCHITECTURE);
  const folders = [
    ...(cmakeFindsBuiltInLibraries() ? [] : [fallback]),
    ...(await libraryFolders()),
  ];
  // Clang would move a plain -L before the folders of LIBRARY_PATH.
  return folders.flatMap((folder) => ['-Xlinker', `-L${folder}`]);
}

export const isGlibcFolder = (folder: string): boolean => existsSync(join(folder, 'libc.so.6'));

/** Build systems name the system's folder out of habit, and its archives would link unchecked. */
export const namesGlibcFolder = (flag: string): boolean =>
  flag.startsWith('-L') && isGlibcFolder(flag.slice(2));

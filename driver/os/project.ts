import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

function findRoot(directory: string): string {
  return existsSync(join(directory, 'package.json')) ? directory : findRoot(dirname(directory));
}

const root = findRoot(dirname(fileURLToPath(import.meta.url)));

/** A path inside the installed package. */
export function projectPath(...parts: string[]): string {
  return join(root, ...parts);
}

export function readPackage(): { version: string; description: string } {
  return JSON.parse(readFileSync(projectPath('package.json'), 'utf8'));
}

/** A path inside this user's cache. */
export function cachePath(...parts: string[]): string {
  return resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'cup-fuzz', ...parts);
}

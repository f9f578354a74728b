// What is fuzzed: a harness, its library and its seeds, the same for every fuzzer.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';

export interface Subject {
  name: string;
  sources: string[];
  flags: string[];
  seeds: string[];
  /** Only a `main` program has these. Without `@@`, it reads standard input. */
  args?: string[];
}

export const harness = (name: string): string => projectPath('bench/harnesses', name);

/** A folder that a fuzzer has not yet made has no files. */
export const filesIn = (folder: string): string[] =>
  (existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [])
    .filter((entry) => entry.isFile())
    .map(({ name }) => join(folder, name))
    .sort();

// Builds runtime/tracer for the host's libc.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../os/errors.js';
import { projectPath } from '../os/project.js';
import { cachedDirectory, contentKey } from '../setup/cache.js';
import { findLlvm } from '../setup/tools.js';

// Static, so that it forks quickly, and so that a cluster's workers can run it without a compiler.
const FLAGS = [
  '-O1',
  '-static',
  '-s',
  '-std=gnu17',
  '-D_GNU_SOURCE',
  '-Wall',
  '-Wextra',
  '-Werror',
];
const folders = [projectPath('runtime/tracer'), projectPath('runtime/log')];
const headers = ['layout.h', 'terminal', 'process', 'x86_64'].map((name) =>
  projectPath('runtime', name),
);
/** The files of runtime/log that belong in the target alone. */
const TARGET_ONLY = ['handler.c', 'undefined.c'];

let key: string | undefined;

/** The path of the tracer, which is built on first use. */
export async function ensureTracer(): Promise<string> {
  key ??= contentKey([...folders, ...headers]);
  const directory = await cachedDirectory('tracer', key, async (directory) => {
    const { execa } = await import('execa');
    const sources = folders.flatMap((folder) =>
      readdirSync(folder)
        .filter((name) => name.endsWith('.c') && !TARGET_ONLY.includes(name))
        .map((name) => join(folder, name)),
    );
    const args = [...FLAGS, ...sources, '-o', join(directory, 'cup-tracer')];
    const { failed, stderr } = await execa(findLlvm().clang, args, { reject: false });
    if (failed) {
      throw new UserError(`Cannot build the tracer. Is libc6-dev installed?\n${stderr}`);
    }
  });
  return join(directory, 'cup-tracer');
}

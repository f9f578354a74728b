// Has a dynamic target copy its libraries to its folder of modules, without running any of its code.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readElf } from '../os/elf.js';
import { UserError } from '../os/errors.js';
import { attemptWrite, removeTree } from '../os/files.js';
import { printable } from '../text/escape.js';
import { distinctModules, readModules } from './modules.js';
import type { Target } from './target.js';
import { listTree, openView } from './view.js';

/** A name that dlopen may be given, and where to find that library if the search for it fails. */
export interface WantedModule {
  name: string;
  path?: string;
}

const TIMEOUT_MS = 120_000;
/** The kernel takes 128 KiB for one variable. */
const MOST_BYTES = 100_000;
const LIBRARY_NAME = /(?<=\0)[\w./+-]{1,512}\.so(?:\.\d+)*(?=\0)/g;

/** Keeps the libraries that the target links, and those of `wanted` that can be loaded. */
export function keepModules(target: Target, wanted: WantedModule[] = []): void {
  let bytes = 0;
  const lines = wanted
    .map(({ name, path }) => (path ? `${name}\t${path}` : name))
    .filter((line) => (bytes += Buffer.byteLength(line) + 1) < MOST_BYTES);
  const scratch = attemptWrite(tmpdir(), () => mkdtempSync(join(tmpdir(), 'cup-modules-')));
  try {
    const { target: seen, cwd, env } = openView(target, scratch);
    const { status, stderr, error } = spawnSync(seen.binary, {
      cwd,
      env: { ...process.env, ...env, CUP_KEEP_MODULES: lines.join('\n') },
      stdio: ['ignore', 'ignore', 'pipe'],
      timeout: TIMEOUT_MS,
      killSignal: 'SIGKILL',
    });
    if (status === 0) return;
    const reasons = String(stderr ?? error)
      .replaceAll(env.CUP_VIEW, '')
      .trim()
      .split('\n');
    throw new UserError(
      ['The target cannot load its libraries:', ...reasons.slice(0, 10).map(printable)].join(
        '\n  ',
      ),
    );
  } finally {
    removeTree(scratch);
  }
}

/**
 * The libraries that the target may open later: those that its strings or its arguments name, and
 * those among its data files.
 */
export function guessModules({ binary, modules, args, surroundings }: Target): WantedModule[] {
  const files = [binary, ...distinctModules(readModules(modules)).map(({ file }) => file)];
  const strings = files.flatMap((file) => readFileSync(file, 'latin1').match(LIBRARY_NAME) ?? []);
  const data = (surroundings?.files ?? []).flatMap((path) => listTree(path));
  const paths = [
    ...args.map((arg) => arg.replace(/^-[^=]*=/, '')),
    ...data.map(({ path }) => path),
  ];
  const names = new Set([...paths.filter((path) => readElf(path)?.isOurLibrary), ...strings]);
  return [...names].map((name) => ({ name }));
}

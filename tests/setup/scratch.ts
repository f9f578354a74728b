import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach } from '@jest/globals';
import { execa } from 'execa';
import { projectPath } from '../../driver/os/project.js';

/** Gives each test an empty folder and an empty cache, and undoes its changes to the environment. */
export function useScratch() {
  const saved = { ...process.env };
  let directory = '';
  beforeEach(() => {
    directory = mkdtempSync(join(tmpdir(), 'cup-setup-'));
    process.env.XDG_CACHE_HOME = join(directory, 'cache');
  });
  afterEach(() => {
    process.env = { ...saved };
    rmSync(directory, { recursive: true });
  });
  return (...parts: string[]) => join(directory, ...parts);
}

/** Runs `code` in a process of its own, where `setup` is the named module of driver/setup. */
export function runWith(module: string, code: string) {
  const path = JSON.stringify(projectPath('dist/driver/setup', `${module}.js`));
  const script = `import * as setup from ${path}; import fs from 'node:fs'; ${code}`;
  return execa(process.execPath, ['--input-type=module', '--eval', script], {
    env: process.env,
    extendEnv: false,
    reject: false,
  });
}

import { execa } from 'execa';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';

/**
 * Runs a script in a new folder below `root`, with a space in its name, that holds `files`. Our
 * commands and LLVM's are on its PATH.
 */
export function runScript(root: string, script: string, files: Record<string, string>, env = {}) {
  const cwd = mkdtempSync(join(root, 'a b-'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const PATH = [projectPath('bin'), dirname(findLlvm().clang), process.env.PATH].join(delimiter);
  return execa('sh', ['-ec', script], { cwd, env: { PATH, ...env }, reject: false });
}

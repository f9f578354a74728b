// Runs the built `cup-fuzz` as a user would, in a folder of the test file's own.
import { afterAll, beforeAll } from '@jest/globals';
import { execa } from 'execa';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';

const HEADERS = ['assert', 'signal', 'stdint', 'stdio', 'stdlib', 'string', 'unistd', 'wchar'];

export const example = (name: string) => projectPath('examples', name);

/** A harness in which `body` starts on line 2. */
export function harness(body: string, declarations = '') {
  const includes = HEADERS.map((name) => `#include <${name}.h>\n`).join('');
  const start = 'int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {';
  return `${includes}${declarations}\n#line 1\n${start}\n${body.trim()}\nreturn 0;\n}\n`;
}

export const kindsOf = ({ bugs }) => bugs.map(({ kind }) => kind).sort();

export function useWorkspace() {
  let cwd: string;
  let campaigns = 0;
  beforeAll(() => void (cwd = mkdtempSync(join(tmpdir(), 'cup test '))));
  afterAll(() => rmSync(cwd, { recursive: true, force: true }));

  const path = (...parts: string[]) => join(cwd, ...parts);
  const cupFuzz = (...args: string[]) =>
    execa(projectPath('bin/cup-fuzz'), args, { cwd, reject: false });

  function write(name: string, contents: string | Uint8Array) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), contents);
    return name;
  }

  /** Runs a command that is given `--json`. */
  async function json(...args: string[]) {
    const { stdout, stderr, exitCode } = await cupFuzz(...args);
    if (exitCode !== 0 && exitCode !== 1) throw new Error(stderr);
    return { ...JSON.parse(stdout), exitCode };
  }

  /** A new campaign with a fixed seed. */
  async function fuzz(target: string, runs: number, ...args: string[]) {
    const out = path(`out-${++campaigns}`);
    const fixed = ['--json', '--seed', '1', '--runs', String(runs), '--out', out];
    return { ...(await json(target, ...fixed, ...args)), out };
  }

  return { path, write, cupFuzz, json, fuzz };
}

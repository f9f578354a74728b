// Builds the programs of this folder, and runs them with variables that choose their behaviour.
import { afterEach } from '@jest/globals';
import { execa } from 'execa';
import { existsSync, statSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { useWorkspace } from '../cli/command.js';

/** The input that reaches the bug in programs/bug.h. */
export const CRASH = 'delight!';

export function usePrograms() {
  const workspace = useWorkspace();
  const { path } = workspace;
  let variables = {};
  let runs = 0;
  afterEach(() => void (variables = {}));

  const run = (program: string, args: string[], options = {}) =>
    execa(program, args, { cwd: path(), env: variables, reject: false, ...options });

  async function build(source: string, name: string, ...flags: string[]) {
    const sanitizer = flags.some((flag) => flag.includes('fuzzer')) ? [] : ['-fsanitize=fuzzer'];
    const file = projectPath('tests/harness/programs', source);
    const args = ['-O1', '-g', ...sanitizer, ...flags, file, '-o', path(name)];
    await execa(projectPath('bin/cup-cc'), args);
    return path(name);
  }

  async function json(...args: string[]) {
    const [command, ...rest] = args;
    const result = await run(projectPath('bin/cup-fuzz'), [command, '--json', ...rest]);
    if (result.exitCode > 1) throw new Error(result.stderr);
    return JSON.parse(result.stdout);
  }

  function fuzz(binary: string, count: number, ...args: string[]) {
    const out = path(`out-${++runs}`);
    return json('fuzz', binary, '--seed=1', `--runs=${count}`, `--out=${out}`, ...args);
  }

  /** Returns a function that tells how many set-ups there have been from now on. */
  function countSetUps() {
    const file = path(`tally-${++runs}`);
    variables = { ...variables, TALLY: file };
    return () => (existsSync(file) ? statSync(file).size : 0);
  }

  const setVariables = (added) => void (variables = { ...variables, ...added });
  return { ...workspace, build, run, json, fuzz, setVariables, countSetUps };
}

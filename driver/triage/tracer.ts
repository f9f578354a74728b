// Builds and runs runtime/tracer, whose header specifies its command line and its answer.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fstatSync, openSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { UserError } from '../errors.js';
import { projectPath } from '../project.js';
import { cachedDirectory, contentKey } from '../setup/cache.js';
import { findLlvm } from '../setup/tools.js';
import { signalName } from './signals.js';
import { openTerminal, terminalEnvironment } from './terminal.js';

export interface Target {
  binary: string;
  /** The target's arguments. In `file` mode, `@@` stands for the input's path. */
  args?: string[];
  inputMode: 'harness' | 'stdin' | 'file';
  /** Standard input and output are a terminal, into which the input is typed. */
  pty?: boolean;
  /** A replay that runs longer is a `timeout`. */
  timeoutMs: number;
  /** Added to this process's environment. */
  env?: Record<string, string>;
  /** The target's working directory. */
  cwd?: string;
}

export interface TracedRun {
  /** How the target ended, or null if it crashed or hung and the log is written. */
  ending: string | null;
  output: string;
}

const OUTPUT_LIMIT = 16_384;
const OUTPUT_GRACE_MS = 500;
const FLAGS = ['-O1', '-std=gnu17', '-D_GNU_SOURCE', '-Wall', '-Wextra', '-Werror'];
const folders = [projectPath('runtime/tracer'), projectPath('runtime/log')];
const headers = [projectPath('runtime/layout.h'), projectPath('runtime/terminal')];
/** The files of runtime/log that belong in the target alone. */
const TARGET_ONLY = ['handler.c', 'undefined.c'];
const TERMINAL_FD = 3;

let key: string | undefined;

/** The path of the tracer, which is built for the host's libc on first use. */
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

function openInput(path: string): number {
  let descriptor: number;
  try {
    descriptor = openSync(path, 'r');
  } catch (error) {
    throw new UserError(
      `Cannot read the input ${path} (${(error as NodeJS.ErrnoException).code}).`,
    );
  }
  if (!fstatSync(descriptor).isDirectory()) return descriptor;
  closeSync(descriptor);
  throw new UserError(`The input ${path} is a folder. Name a file in it.`);
}

function targetArguments({ args = [], inputMode }: Target, input: string): string[] {
  if (inputMode === 'harness') return [...args, input];
  return inputMode === 'file' ? args.map((arg) => arg.split('@@').join(input)) : args;
}

function readEnding(answer: string): string | null {
  const [, word, rest] = /^(\w*) ?(.*)/s.exec(answer.trim())!;
  if (word === 'logged') return null;
  if (word === 'exited') return `exited with status ${rest}`;
  if (word === 'killed') return `was killed by ${signalName(Number(rest))}`;
  throw new UserError(word === 'failed' ? rest : 'The tracer was killed before it could answer.');
}

export async function runTraced(target: Target, input: string, log: string): Promise<TracedRun> {
  const tracer = await ensureTracer();
  const command = [resolve(target.binary), ...targetArguments(target, resolve(input))];
  const descriptor = openInput(input);
  const terminal = target.pty ? openTerminal() : [];
  const child = spawn(tracer, [resolve(log), String(Math.ceil(target.timeoutMs)), ...command], {
    cwd: target.cwd,
    env: {
      ...process.env,
      ...target.env,
      ...(target.pty && terminalEnvironment(TERMINAL_FD)),
      CUP_HISTORY: '1',
    },
    stdio: [
      target.inputMode === 'stdin' ? descriptor : 'ignore',
      'pipe',
      'pipe',
      ...terminal.slice(0, 1),
    ],
    // Out of reach of Ctrl-C, so that a replay can finish. It still dies with this process.
    detached: true,
  });
  for (const passed of [descriptor, ...terminal]) closeSync(passed);

  let output = Buffer.alloc(0);
  const stderr = child.stderr!;
  stderr.on('data', (chunk) => (output = Buffer.concat([output, chunk]).subarray(-OUTPUT_LIMIT)));
  const drained = once(stderr, 'close');
  const [answer] = await Promise.all([text(child.stdout!), once(child, 'exit')]);
  // Without ptrace, a daemon that the target started may hold the pipe open for ever.
  const timer = setTimeout(() => stderr.destroy(), OUTPUT_GRACE_MS);
  await drained;
  clearTimeout(timer);
  return { ending: readEnding(answer), output: output.toString() };
}

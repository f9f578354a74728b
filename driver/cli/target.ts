// From `SOURCES...|BINARY` and the options that `fuzz` and `run` share, to a target.
import type { Command } from 'commander';
import { accessSync, constants, readFileSync } from 'node:fs';
import { basename, delimiter, dirname, join, parse, resolve } from 'node:path';
import { attempt, attemptRead } from '../campaign/files.js';
import { UserError } from '../errors.js';
import { findEntryPoint, type Target } from '../fuzz/target.js';
import { buildTarget } from '../toolchain/target.js';
import { integerBetween, parseDuration } from './values.js';

const DEFAULT_TIMEOUT_SECONDS = 2;
const DEFAULT_MEMORY_LIMIT_MB = 2048;
const MAX_TIMEOUT_MS = 2 ** 31 - 1;
const ELF_EXECUTABLE_TYPES = [2, 3];
/** The start of CUP_STATE_MAGIC, which the runtime of every program from cup-cc holds. */
const RUNTIME_MARK = 'Cstate';
/** CUP has more to say than the last two. */
const UBSAN_FLAGS = ['-fsanitize=undefined', '-fno-sanitize=null,object-size'];

export interface TargetOptions {
  timeout: number;
  memoryLimit: number;
  detectLeaks: boolean;
  ubsan?: boolean;
  pty?: boolean;
}

/** What the command line says about the target. */
export interface TargetRequest extends TargetOptions {
  operands: string[];
  compilerFlags: string[];
  targetArgs: string[];
}

export function addTargetOptions(command: Command): Command {
  return command
    .argument(
      '<sources...>',
      'source files with compiler flags, or one binary from cup-cc; then folders of inputs',
    )
    .option('--timeout <time>', 'limit for one input', parseDuration, DEFAULT_TIMEOUT_SECONDS)
    .option(
      '--memory-limit <MB>',
      'limit for the heap; 0 for none',
      integerBetween(0, 2 ** 31),
      DEFAULT_MEMORY_LIMIT_MB,
    )
    .option('--no-detect-leaks', "do not report a harness's memory leaks")
    .option('--ubsan', 'also check for undefined behaviour')
    .option('--pty', 'type the input into a terminal, for a program that insists on one')
    .option('--json', 'print the result as one JSON object');
}

export function isExecutable(path: string): boolean {
  const contents = attemptRead(path, () => readFileSync(path));
  const isElf = contents.length > 17 && contents.toString('latin1', 0, 4) === '\x7fELF';
  return isElf && ELF_EXECUTABLE_TYPES.includes(contents.readUInt16LE(16));
}

/** Checks the operands, and returns the binary if that is what they name. */
export function findBinary({ operands, compilerFlags, ubsan }: TargetRequest): string | undefined {
  const [binary] = operands.filter(isExecutable);
  if (binary === undefined) return undefined;
  if (operands.length > 1 || compilerFlags.length > 0) {
    throw new UserError(
      `${binary} is already built, so it takes no sources or compiler flags. ` +
        'Its own arguments go after --.',
    );
  }
  if (ubsan) {
    throw new UserError(
      `${binary} is already built, so --ubsan cannot add checks. ` +
        'Build it with cup-cc -fsanitize=fuzzer,undefined, and leave --ubsan out.',
    );
  }
  if (!readFileSync(binary).includes(RUNTIME_MARK)) {
    throw new UserError(`${binary} was not built by cup-cc. Use cup-cc -fsanitize=fuzzer.`);
  }
  attempt(`run ${binary}`, 'Make it executable.', () => accessSync(binary, constants.X_OK));
  return resolve(binary);
}

export function findFuzzingBinary(request: TargetRequest): string | undefined {
  const binary = findBinary(request);
  if (binary && !findEntryPoint(binary)) {
    throw new UserError(`${binary} is not a fuzzing build. Use cup-cc -fsanitize=fuzzer.`);
  }
  return binary;
}

export function defaultFolder({ operands }: TargetRequest): string {
  return join('cup-out', parse(operands[0]).name);
}

export async function buildSources(request: TargetRequest, output: string): Promise<string> {
  const { operands, compilerFlags, ubsan } = request;
  const flags = [...(ubsan ? UBSAN_FLAGS : []), ...compilerFlags];
  await buildTarget({ sources: operands, flags, output });
  return output;
}

export function describeTarget(request: TargetRequest, binary: string): Target {
  const isHarness = findEntryPoint(binary) === 'harness';
  const takesFile = request.targetArgs.some((arg) => arg.includes('@@'));
  if (isHarness && request.pty) {
    throw new UserError('A harness gets its input as an argument. --pty is for a `main` program.');
  }
  return {
    binary,
    // A harness has no use for a path, and would take it for one more input to replay.
    args: request.targetArgs.filter((arg) => !isHarness || arg !== '@@'),
    inputMode: isHarness ? 'harness' : takesFile ? 'file' : 'stdin',
    pty: request.pty,
    timeoutMs: Math.min(Math.ceil(request.timeout * 1000), MAX_TIMEOUT_MS),
    memoryLimitMb: request.memoryLimit,
    detectLeaks: isHarness && request.detectLeaks,
  };
}

/** The command that replays an input on this target, without the input. */
export function replayCommand(request: TargetRequest): string[] {
  const { operands, compilerFlags, targetArgs, timeout, memoryLimit, detectLeaks } = request;
  const script = process.argv[1];
  const isOnPath = process.env.PATH?.split(delimiter).includes(dirname(script));
  return [
    isOnPath ? basename(script) : script,
    'run',
    ...operands,
    ...compilerFlags,
    ...(timeout === DEFAULT_TIMEOUT_SECONDS ? [] : ['--timeout', String(timeout)]),
    ...(memoryLimit === DEFAULT_MEMORY_LIMIT_MB ? [] : ['--memory-limit', String(memoryLimit)]),
    ...(detectLeaks ? [] : ['--no-detect-leaks']),
    ...(request.ubsan ? ['--ubsan'] : []),
    ...(request.pty ? ['--pty'] : []),
    ...(targetArgs.length > 0 ? ['--', ...targetArgs] : []),
  ];
}

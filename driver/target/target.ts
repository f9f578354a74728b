import { readFileSync } from 'node:fs';
import { UserError } from '../os/errors.js';
import type { Switches } from './options.js';
import { sanitizerEnvironment, type SanitizerOptions } from './sanitizer-options.js';

/**
 * A fuzzing build holds this text, and then the version of the protocol that its executor speaks.
 */
export const MARKER = 'cup-fuzz executor marker';
export const PROTOCOL_VERSION = 1;

/** Where a target finds the user's files. All paths are absolute. */
export interface Surroundings {
  /** The folder from which its relative paths start. */
  directory: string;
  /** The path under which it sees its own binary. */
  program: string;
  /** Files and folders that are copied for it, and shipped to a cluster's workers. */
  files: string[];
  /** The paths among its arguments that the user gave as relative ones. */
  argumentPaths: string[];
  /** On a worker, the folder that stands for the root of the coordinator's paths. */
  source?: string;
}

/** A built program, and how to run one input through it. */
export interface Target extends Partial<Switches<'target'>> {
  binary: string;
  /** In `file` mode, `@@` stands for the input's path. */
  args: string[];
  inputMode: 'harness' | 'stdin' | 'file';
  timeoutMs: number;
  /** 0 for none. */
  memoryLimitMb: number;
  surroundings?: Surroundings;
  /** Without these, each of the target's processes reads the sanitizers' options itself. */
  sanitizer?: SanitizerOptions;
  /** Each batch starts as if nothing had been reached, so that all its features are finds. */
  forgetsCoverage?: boolean;
}

/** What the executor's marker says the entry point is; null in a binary without the executor. */
export function findEntryPoint(binary: string): 'harness' | 'main' | null {
  const contents = readFileSync(binary);
  const found = contents.indexOf(MARKER);
  const fields = found + MARKER.length;
  if (found < 0 || fields + 24 > contents.length) return null;
  if (contents.readBigUInt64LE(fields) !== BigInt(PROTOCOL_VERSION)) {
    throw new UserError(`${binary} was built by another version of cup-fuzz. Build it again.`);
  }
  const [harness, noHarness] = [8, 16].map((at) => contents.readBigUInt64LE(fields + at));
  return harness === noHarness ? 'main' : 'harness';
}

/** The target's arguments for running the input at `path` by itself. */
export function argumentsFor({ args, inputMode }: Target, path: string): string[] {
  if (inputMode === 'harness') return [...args, path];
  return inputMode === 'file' ? args.map((arg) => arg.replaceAll('@@', () => path)) : args;
}

/** The settings that the runtime and the executor read when they run without the driver. */
export function replayEnvironment(target: Target): Record<string, string> {
  return {
    ...sanitizerEnvironment(target),
    CUP_HISTORY: '1',
    CUP_MEMORY_LIMIT_MB: String(target.memoryLimitMb),
    CUP_DETECT_LEAKS: target.detectLeaks ? '1' : '0',
  };
}

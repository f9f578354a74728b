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
  /** For a dynamic binary, the folder in which it keeps its libraries (modules.ts). */
  modules?: string;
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

/** The 64-bit words that follow the marker's text: see runtime/executor/protocol.h. */
const MARKER_FIELDS = [
  'version',
  'harness',
  'noHarness',
  'extension',
  'main',
  'noMain',
  'prefersMain',
  'callsDriver',
  'hasLoop',
] as const;
const MARKER_EXTENSION = 0x657874656e646564n;

/**
 * What the executor's marker says the entry point is; null in a binary without the executor. A
 * `loop` is a `main` that asks for input after input, with __AFL_LOOP or HF_ITER.
 */
export function findEntryPoint(binary: string): 'harness' | 'main' | 'loop' | null {
  const contents = readFileSync(binary);
  const found = contents.indexOf(MARKER);
  const start = found + MARKER.length;
  if (found < 0 || start + MARKER_FIELDS.length * 8 > contents.length) return null;
  const field = (name: (typeof MARKER_FIELDS)[number]): bigint =>
    contents.readBigUInt64LE(start + MARKER_FIELDS.indexOf(name) * 8);
  if (field('version') !== BigInt(PROTOCOL_VERSION)) {
    throw new UserError(`${binary} was built by another version of cup-fuzz. Build it again.`);
  }
  const hasHarness = field('harness') !== field('noHarness');
  if (field('extension') !== MARKER_EXTENSION) return hasHarness ? 'harness' : 'main';
  const hasMain = field('main') !== field('noMain');
  if (hasMain && field('callsDriver')) return 'harness';
  if (hasHarness && !(hasMain && field('prefersMain'))) return 'harness';
  return field('hasLoop') ? 'loop' : 'main';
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
    CUP_DETECT_EXIT: target.detectExit === false ? '0' : '1',
    CUP_DETECT_LEAKS: target.detectLeaks ? '1' : '0',
  };
}

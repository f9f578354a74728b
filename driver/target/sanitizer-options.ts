// The target's ASAN_OPTIONS, LSAN_OPTIONS and leak suppressions. The runtime alone parses them, and
// runtime/core/options.h describes how it tells them to the driver and gets them back.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import { UserError } from '../os/errors.js';
import { printable } from '../text/escape.js';
import { readOptionsSection } from './companions.js';

const PRINT_VARIABLE = 'CUP_PRINT_OPTIONS';
const PRINT_TIMEOUT_MS = 20_000;
const USER_VARIABLES = ['ASAN_OPTIONS', 'LSAN_OPTIONS'];
/** The kernel takes 128 KiB in one variable of the environment. */
const MAX_PATTERN_BYTES = 120 << 10;

const line = z
  .string()
  .max(MAX_PATTERN_BYTES)
  .regex(/^[^\0\n]*$/);

/** These hold on any machine and in any folder, since they name no file. */
export const sanitizerOptionsSchema = z.object({
  /** The options that hold under the driver, by the sanitizers' own keys. */
  values: z.record(z.string().regex(/^[a-z_]{1,64}$/), z.int().nonnegative()),
  leakPatterns: z.array(line),
  /** The program's path as leak suppressions see it. It is empty for one that cup-fuzz built. */
  module: line,
  ignoredKeys: z.array(line),
});
export type SanitizerOptions = z.output<typeof sanitizerOptionsSchema>;

/** The `[asan]` section of the program's NAME.options, which the user's own variable overrides. */
function addressOptions(program: string): string {
  const section = existsSync(program) ? [...readOptionsSection(program, 'asan')] : [];
  const pairs = section.map(([key, value]) => `${key}=${value}`);
  return [...pairs, process.env.ASAN_OPTIONS].filter(Boolean).join(':');
}

/** Asks the binary for its options. Returns undefined if it cannot tell them. */
export function readSanitizerOptions(
  binary: string,
  { directory, program }: { directory: string; program: string },
  modules?: string,
): SanitizerOptions | undefined {
  // Any other program would run its `main`.
  if (!readFileSync(binary).includes(`${PRINT_VARIABLE}=`)) return undefined;
  const { stdout, status } = spawnSync(resolve(binary), {
    cwd: directory,
    env: {
      ...process.env,
      ASAN_OPTIONS: addressOptions(program),
      [PRINT_VARIABLE]: '1',
      CUP_MODULE: program,
      CUP_MODULES: modules,
    },
    stdio: ['ignore', 'pipe', 'ignore'],
    encoding: 'utf8',
    timeout: PRINT_TIMEOUT_MS,
    killSignal: 'SIGKILL',
    maxBuffer: Infinity,
  });
  const linesAfter = (word: string): string[] =>
    (stdout ?? '')
      .split('\n')
      .filter((text) => text.startsWith(`${word} `))
      .map((text) => text.slice(word.length + 1));

  const [error] = linesAfter('error');
  if (error) {
    throw new UserError(
      `The target's options cannot be used: ${printable(error)}. ` +
        'Check ASAN_OPTIONS, LSAN_OPTIONS and the defaults in the program.',
    );
  }
  if (status !== 0) return undefined;
  const leakPatterns = linesAfter('leak');
  if (Buffer.byteLength(leakPatterns.join('\n')) > MAX_PATTERN_BYTES)
    throw new UserError('The leak suppressions take over 120 KiB. Use fewer, with wildcards.');
  const pairs = linesAfter('option').map((text) => text.split('='));
  return {
    values: Object.fromEntries(pairs.map(([key, value]) => [key, Number(value)])),
    leakPatterns,
    // A pattern that names the sources' folder must not match a program that cup-fuzz built.
    module: existsSync(program) ? program.replaceAll('\n', ' ') : '',
    ignoredKeys: linesAfter('ignored'),
  };
}

/** The variables that give a process its options, in place of those that it would read itself. */
export function sanitizerEnvironment(target: {
  sanitizer?: SanitizerOptions;
  inputMode: string;
  detectLeaks?: boolean;
}): Record<string, string> {
  if (!target.sanitizer) return {};
  const { values, leakPatterns, module } = target.sanitizer;
  // The executor checks a harness after each input.
  const checksAtExit =
    target.detectLeaks && target.inputMode !== 'harness' && values.leak_check_at_exit !== 0;
  return {
    CUP_OPTIONS: Object.entries({ ...values, leak_check_at_exit: checksAtExit ? 1 : 0 })
      .map(([key, value]) => `${key}=${value}`)
      .join(':'),
    CUP_LEAK_PATTERNS: leakPatterns.join('\n'),
    CUP_MODULE: module,
  };
}

/** The words that give a command this process's options; none if it has no options. */
export function sanitizerCommandPrefix(): string[] {
  const given = USER_VARIABLES.filter((name) => process.env[name]);
  return given.length > 0 ? ['env', ...given.map((name) => `${name}=${process.env[name]}`)] : [];
}

/** The note that names the ignored keys, if there are any. */
export function noteIgnoredOptions(options: SanitizerOptions | undefined): string[] {
  if (!options?.ignoredKeys.length) return [];
  const keys = printable(options.ignoredKeys.join(', '));
  return [`These sanitizer options have no meaning here, and are ignored: ${keys}.`];
}

/** A warning for each check that the options turn off. */
export function warnOfDisabledChecks(target: {
  sanitizer?: SanitizerOptions;
  inputMode: string;
}): string[] {
  const values = target.sanitizer?.values ?? {};
  const checks = [
    target.inputMode === 'harness' && ['detect_leaks', 'Leaks'],
    ['alloc_dealloc_mismatch', 'Mismatches of malloc, new and new[] with their deallocators'],
    ['new_delete_type_mismatch', 'Deletes with the wrong size or alignment'],
    ['poison_array_cookie', 'Writes to the length that new[] stores'],
    ['replace_intrin', 'Overlapping arguments of memcpy'],
    ['replace_str', 'Overlapping arguments of string functions'],
    ['detect_container_overflow', "Accesses to a container's spare capacity"],
    ['allow_user_poisoning', 'Accesses to poisoned memory'],
  ];
  return checks
    .filter((check) => check !== false)
    .filter(([key]) => values[key] === 0)
    .map(
      ([key, subject]) =>
        `${subject} were not looked for, because the target's sanitizer options turn them off. ` +
        `To find them, set ASAN_OPTIONS=${key}=1.`,
    );
}

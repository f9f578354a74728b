// Running LLVM's programs, and the flags that everything in a target is built with. cup-cc starts
// once for each file of a build, so this uses Node's own child processes and loads no library.
import { spawn } from 'node:child_process';
import { UserError } from '../os/errors.js';
import { findLlvm } from '../setup/tools.js';

/** A tool failed, and has said why on standard error. */
export class BuildError extends UserError {}

export interface RunOptions {
  /** Return standard output instead of passing it on. */
  capture?: boolean;
  /** Sees standard error, which is then not passed on. */
  onDiagnostics?: (text: string) => void;
  /** Sees captured output, even if the program fails. */
  onOutput?: (text: string) => void;
  cwd?: string;
}

export function runTool(
  program: string,
  args: string[],
  failure: string,
  options: RunOptions = {},
): Promise<Buffer> {
  const { capture, onDiagnostics, onOutput, cwd } = options;
  const child = spawn(program, args, {
    cwd,
    stdio: ['inherit', capture ? 'pipe' : 'inherit', onDiagnostics ? 'pipe' : 'inherit'],
  });
  const [output, diagnostics] = [child.stdout, child.stderr].map((stream) => {
    const chunks: Buffer[] = [];
    stream?.on('data', (chunk: Buffer) => chunks.push(chunk));
    return chunks;
  });
  return new Promise((resolve, reject) => {
    child.on('error', (error) => reject(new UserError(`Cannot run ${program}: ${error.message}`)));
    child.on('close', (status) => {
      onDiagnostics?.(Buffer.concat(diagnostics).toString());
      onOutput?.(Buffer.concat(output).toString());
      if (status === 0) resolve(Buffer.concat(output));
      else reject(new BuildError(failure));
    });
  });
}

export const runClang = (args: string[], failure: string, options?: RunOptions): Promise<Buffer> =>
  runTool(findLlvm().clang, args, failure, options);

/** The table relies on code below 2 GiB, so programs have a fixed address. A later -fPIC still counts. */
export const targetFlags = (sysroot: string): string[] => [
  '--target=x86_64-linux-musl',
  `--sysroot=${sysroot}`,
  '-fno-pic',
];

/** Stacks are walked by frame pointers. */
export const CODE_FLAGS = [
  '-fno-omit-frame-pointer',
  '-mno-omit-leaf-frame-pointer',
  '-fno-optimize-sibling-calls',
];

/** Makes unoptimised bitcode with scopes and variable names, for the pass to take from there. */
export const FRONT_END_FLAGS = [
  ...CODE_FLAGS,
  ...['-c', '-emit-llvm', '-fno-discard-value-names'],
  ...['-Xclang', '-disable-llvm-passes', '-Xclang', '-fsanitize-address-use-after-scope'],
];

/** A program is built to check its accesses, or a second time, to track uninitialised memory. */
export type Build = 'fast' | 'uninitialized';

/** These go past clang's driver, which would add a runtime, and checks of every argument. */
export const TRACKING_FLAGS = [
  '-fsanitize=memory',
  '-fno-sanitize-memory-param-retval',
  '-no-enable-noundef-analysis',
].flatMap((flag) => ['-Xclang', flag]);

/** Debug paths under /cup/ are what triage takes for library code. */
export const libraryPath = (directory: string, name: string): string =>
  `-fdebug-prefix-map=${directory}=/cup/${name}`;

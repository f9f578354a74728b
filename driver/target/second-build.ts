// The second build of a target, which finds uses of uninitialised memory. It is made from the
// sources by a child process, or is the binary that --msan-binary names.
import { fork } from 'node:child_process';
import { copyFileSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { readElf } from '../os/elf.js';
import { UserError } from '../os/errors.js';
import { attemptWrite } from '../os/files.js';
import { projectPath } from '../os/project.js';
import { PASS_NODE_FLAGS } from '../toolchain/pass.js';
import { SHARED_LIBRARY, type TargetBuild } from '../toolchain/target.js';
import { isCheckedByDefault } from './options.js';
import {
  MAX_TIMEOUT_MS,
  TARGET_DEFAULTS,
  describeTarget,
  findFuzzingBinary,
  inheritModules,
  isExecutable,
  type TargetRequest,
} from './request.js';
import type { Target } from './target.js';
import { MAX_MEMORY_MB } from './values.js';

/** The second build's limits are this many times the user's, which are meant for the fast build. */
const LIMIT_FACTOR = { time: 4, memory: 3 };
const OBJECT_CODE = /\.[oa]$/;
const SHOWN_LINES = 6;
const BUILD_IT = 'cup-cc -fsanitize=fuzzer,memory';

/** The builds of several targets take turns, so that they leave the cores to the fuzzing. */
const inTurn = pLimit(1);

export const NOT_CHECKED = 'Uses of uninitialised memory were not looked for';
export const NAME_A_BINARY = `Name a build by ${BUILD_IT} with --msan-binary, or give --no-check-uninitialized.`;

export interface SecondBuild {
  /** Begins the build if need be. It gives undefined if there is a `problem`, or after `close`. */
  obtain(): Promise<Target | undefined>;
  /** The warning that says why the build could not be made, once that is known. */
  problem(): string | undefined;
  /** Ends a build that is under way. */
  close(): Promise<void>;
}

export const isSecondBuild = (binary: string): boolean =>
  readElf(binary)?.tracksUninitialized === true;

export function wantsSecondBuild({ checkUninitialized, msanBinary }: TargetRequest): boolean {
  return checkUninitialized ?? (msanBinary !== undefined || isCheckedByDefault());
}

/** If a second build can report nothing, this is the warning that says why. */
export function warnOfForeignCode(binary: string): string | undefined {
  const [file] = readElf(binary)?.foreignCode ?? [];
  return (
    file &&
    `${NOT_CHECKED}, since what ${file} writes cannot be followed. Build the target without assembly files.`
  );
}

/** Refuses an --msan-binary that is not a second build. */
export function checkMsanBinary(request: TargetRequest): void {
  const path = request.msanBinary;
  if (path === undefined || !wantsSecondBuild(request)) return;
  if (!isExecutable(path) || !isSecondBuild(path))
    throw new UserError(`${path} cannot find uninitialised memory. Build it with ${BUILD_IT}.`);
  findFuzzingBinary({ ...TARGET_DEFAULTS, operands: [path], compilerFlags: [], targetArgs: [] });
}

/** The pass would block this process, and the compiler's warnings have been shown once already. */
function buildInChild(job: TargetBuild, scratch: string, signal: AbortSignal): Promise<void> {
  if (signal.aborted) throw new UserError('The build was called off.');
  const child = fork(projectPath('dist/driver/target/second-builder.js'), {
    execArgv: PASS_NODE_FLAGS,
    env: { ...process.env, TMPDIR: scratch },
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    // Ctrl-C must reach it only through this process, or the build would seem to have failed.
    detached: true,
  });
  signal.addEventListener('abort', () => {
    if (child.pid && child.exitCode === null && !child.signalCode)
      process.kill(-child.pid, 'SIGKILL');
  });
  let printed = '';
  child.stderr!.setEncoding('utf8').on('data', (text: string) => (printed += text));
  child.send(job, () => {});
  return new Promise((resolve, reject) => {
    function fail(): void {
      const lines = printed.trim().split('\n');
      const errors = lines.filter((line) => /\berror\b/.test(line));
      const shown = errors.length > 0 ? errors.slice(0, SHOWN_LINES) : lines.slice(-SHOWN_LINES);
      reject(new UserError(shown.join('\n  ') || 'The compiler was killed.'));
    }
    child.once('error', fail).once('close', (status) => (status === 0 ? resolve() : fail()));
  });
}

function describeSecond(request: TargetRequest, binary: string, fast: Target): Target {
  // A prebuilt one finds its libraries from its own path.
  const operands = request.msanBinary === undefined ? request.operands : [request.msanBinary];
  const target = describeTarget({ ...request, operands }, binary);
  if (target.inputMode !== fast.inputMode)
    throw new UserError('One of the two builds is a harness, and the other a `main` program.');
  return {
    ...target,
    timeoutMs: Math.min(LIMIT_FACTOR.time * target.timeoutMs, MAX_TIMEOUT_MS),
    memoryLimitMb: Math.min(LIMIT_FACTOR.memory * target.memoryLimitMb, MAX_MEMORY_MB),
    detectLeaks: false,
    failAllocations: false,
  };
}

/**
 * Returns undefined if the check is off, if `fast` is itself a second build, or if there is nothing
 * to make one from. The binary goes to `output`.
 */
export function planSecondBuild(
  request: TargetRequest,
  fast: Target,
  output: string,
  scratch: string,
): SecondBuild | undefined {
  const { operands, compilerFlags, msanBinary } = request;
  if (!wantsSecondBuild(request) || isSecondBuild(fast.binary)) return undefined;
  if (msanBinary === undefined && operands.some(isExecutable)) return undefined;
  checkMsanBinary(request);
  const closing = new AbortController();
  let made: Promise<Target | undefined> | undefined;
  let problem: string | undefined;

  async function make(): Promise<Target | undefined> {
    const folder = join(scratch, 'second-build');
    const fresh = join(folder, 'target');
    attemptWrite(folder, () => mkdirSync(folder));
    const built = operands.find((path) => OBJECT_CODE.test(path) || SHARED_LIBRARY.test(path));
    if (msanBinary !== undefined) attemptWrite(fresh, () => copyFileSync(msanBinary, fresh));
    else if (built) throw new UserError(`${built} is already built, for the fast build alone.`);
    else {
      const job = { sources: operands, flags: compilerFlags, output: fresh, uninitialized: true };
      await inTurn(buildInChild, job, folder, closing.signal);
    }
    inheritModules(msanBinary, output);
    attemptWrite(output, () => renameSync(fresh, output));
    problem = warnOfForeignCode(output);
    return problem ? undefined : describeSecond(request, output, fast);
  }

  function giveUp(error: unknown): undefined {
    if (!(error instanceof UserError)) throw error;
    if (!closing.signal.aborted)
      problem = `${NOT_CHECKED}, since the second build failed:\n  ${error.message}\n  ${NAME_A_BINARY}`;
  }

  return {
    obtain: () => (made ??= make().catch(giveUp)),
    problem: () => problem,
    async close() {
      closing.abort();
      await (made ??= Promise.resolve(undefined)).catch(() => {});
    },
  };
}

// Starts one fork server, exchanges messages with it, and ends it.
import { spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UserError } from '../../os/errors.js';
import { attemptWrite } from '../../os/files.js';
import { openTerminal, terminalEnvironment } from '../../os/pty.js';
import { sanitizerEnvironment } from '../../target/sanitizer-options.js';
import { argumentsFor, type Target } from '../../target/target.js';
import { explainPaths, openView, type View } from '../../target/view.js';
import * as system from './system.js';

export const POLL_MS = 50;
const MIN_START_MS = 60_000;
const SHOWN_OUTPUT_BYTES = 2000;
const TERMINAL_FD = 6;

export interface ServerOptions {
  target: Target;
  sharedFd: number;
  /** The absolute path of a folder of the server's own, which is made if need be. */
  scratch: string;
  /** The inputs that the target's own mutators make are turned into ASCII. */
  onlyAscii?: boolean;
  shouldStop(): boolean;
}

export interface Server {
  /** Tells the server that a batch is ready. */
  send(): void;
  /** Waits up to `POLL_MS` for the server's answer. */
  receive(): 'received' | 'closed' | 'waiting';
  /** Kills the server and all that it started. */
  kill(): void;
  /** Kills them as `kill` does, and waits until they have ended. */
  close(): Promise<void>;
  /** Removes what inputs have left in the working directory. Call it only between batches. */
  tidy(): void;
}

function spawnServer(options: ServerOptions, logPath: string, view: View): Omit<Server, 'tidy'> {
  const { sharedFd, scratch } = options;
  const { target, cwd } = view;
  const inputPath = join(scratch, 'input');
  const args = target.inputMode === 'file' ? argumentsFor(target, inputPath) : target.args;
  const log = attemptWrite(scratch, () => openSync(logPath, 'w'));
  const terminal = target.pty ? openTerminal() : [];
  const [control, serverControl] = system.createSocketPair();
  const [lifeline, lifelineHold] = system.createPipe();
  system.disableAddressRandomization();
  // This does not use execa, which needs the event loop, because this thread blocks.
  const child = spawn(resolve(target.binary), args, {
    cwd,
    detached: true,
    env: {
      ...process.env,
      ...view.env,
      ...sanitizerEnvironment(target),
      ...(target.pty && terminalEnvironment(TERMINAL_FD)),
      ...(target.forgetsCoverage && { CUP_FORGET_COVERAGE: '1' }),
      ...(options.onlyAscii && { CUP_ONLY_ASCII: '1' }),
      CUP_SERVE: inputPath,
    },
    stdio: ['ignore', 'ignore', log, serverControl, sharedFd, lifeline, ...terminal.slice(0, 1)],
  });
  const ended = new Promise((settle) => child.once('exit', settle).once('error', settle));
  closeSync(log);
  system.closeAll(serverControl, ...terminal);
  // A target that is still starting has no reaper, so the kernel must kill it if the driver dies.
  // Once the target answers, its reaper has that job.
  let hasAnswered = false;
  if (child.pid !== undefined) system.killGroupOnHangUp(lifeline, child.pid);

  const kill = (): void => system.closeAll(lifelineHold, lifeline, control);
  return {
    send: () => system.sendByte(control),
    receive() {
      const reply = system.receiveByte(control, POLL_MS);
      if (reply === 'received' && !hasAnswered) system.spareGroupOnHangUp(lifeline);
      hasAnswered ||= reply === 'received';
      return reply;
    },
    kill,
    async close() {
      kill();
      await ended;
    },
  };
}

/** Returns once the server is ready, or null if told to stop first. */
export function startServer(options: ServerOptions): Server | null {
  const logPath = join(options.scratch, 'stderr');
  const view = openView(options.target, options.scratch);
  const server = spawnServer(options, logPath, view);
  const limitMs = Math.max(MIN_START_MS, options.target.timeoutMs);
  const deadline = performance.now() + limitMs;
  let reply = server.receive();
  while (reply === 'waiting' && !options.shouldStop() && performance.now() < deadline) {
    reply = server.receive();
  }
  if (reply === 'received') return { ...server, tidy: view.mark() };
  server.kill();
  if (reply === 'waiting' && options.shouldStop()) return null;

  const problem = reply === 'closed' ? 'ended' : `did not get ready in ${limitMs / 1000} s`;
  const output = readFileSync(logPath).subarray(-SHOWN_OUTPUT_BYTES).toString().trim();
  throw new UserError(
    `The target ${problem} before its first input. Check its constructors and ` +
      `LLVMFuzzerInitialize. ${explainPaths(options.target)}${output && ` It wrote:\n${output}`}`,
  );
}

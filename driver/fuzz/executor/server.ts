// Starts one fork server, exchanges messages with it, and ends it.
import { spawn } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readFileSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UserError } from '../../os/errors.js';
import { attemptWrite, removeTree } from '../../os/files.js';
import { openTerminal, terminalEnvironment } from '../../os/pty.js';
import { argumentsFor, type Target } from '../../target/target.js';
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

function spawnServer(options: ServerOptions, logPath: string, cwd: string): Omit<Server, 'tidy'> {
  const { target, sharedFd, scratch } = options;
  const inputPath = join(scratch, 'input');
  const args = target.inputMode === 'file' ? argumentsFor(target, inputPath) : target.args;
  const log = attemptWrite(scratch, () => {
    mkdirSync(cwd, { recursive: true });
    return openSync(logPath, 'w');
  });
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
      ...(target.pty && terminalEnvironment(TERMINAL_FD)),
      ...(target.forgetsCoverage && { CUP_FORGET_COVERAGE: '1' }),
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

function removeAllBut(kept: string[], folder: string): void {
  try {
    for (const name of readdirSync(folder))
      if (!kept.includes(name)) removeTree(join(folder, name));
  } catch {
    // The target may have removed the folder, or have a thread that is still writing to it.
  }
}

/** Returns once the server is ready, or null if told to stop first. */
export function startServer(options: ServerOptions): Server | null {
  const [logPath, cwd] = ['stderr', 'cwd'].map((name) => join(options.scratch, name));
  removeAllBut([], cwd);
  const server = spawnServer(options, logPath, cwd);
  const limitMs = Math.max(MIN_START_MS, options.target.timeoutMs);
  const deadline = performance.now() + limitMs;
  let reply = server.receive();
  while (reply === 'waiting' && !options.shouldStop() && performance.now() < deadline) {
    reply = server.receive();
  }
  if (reply === 'received') {
    const initial = readdirSync(cwd);
    return { ...server, tidy: () => removeAllBut(initial, cwd) };
  }
  server.kill();
  if (reply === 'waiting' && options.shouldStop()) return null;

  const problem = reply === 'closed' ? 'ended' : `did not get ready in ${limitMs / 1000} s`;
  const output = readFileSync(logPath).subarray(-SHOWN_OUTPUT_BYTES).toString().trim();
  throw new UserError(
    `The target ${problem} before its first input. Check its constructors and ` +
      `LLVMFuzzerInitialize. It runs in an empty folder, so its files need absolute paths.${output && ` It wrote:\n${output}`}`,
  );
}

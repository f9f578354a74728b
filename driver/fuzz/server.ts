// The life of one fork server process.
import { spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../errors.js';
import { openTerminal, terminalEnvironment } from '../triage/terminal.js';
import * as system from './system.js';
import type { Target } from './target.js';

const POLL_MS = 50;
const MIN_START_MS = 60_000;
const EXIT_MS = 500;
const SHOWN_OUTPUT_BYTES = 2000;
const TERMINAL_FD = 6;

export interface ServerOptions {
  target: Target;
  sharedFd: number;
  /** The prefix of the paths of the files that the server may create. */
  scratchPrefix: string;
  shouldStop(): boolean;
}

export interface Server {
  /** Hands over the turn. */
  send(): void;
  /** Waits a short while for the turn to come back. */
  receive(): 'received' | 'closed' | 'waiting';
  /** Kills the server and all that it started. */
  kill(): void;
  /** The same, after letting the server reap its child. */
  close(): Promise<void>;
}

function spawnServer({ target, sharedFd, scratchPrefix }: ServerOptions, logPath: string): Server {
  const inputPath = `${scratchPrefix}input`;
  const args = target.args.map((arg) =>
    target.inputMode === 'file' ? arg.replaceAll('@@', () => inputPath) : arg,
  );
  const terminal = target.pty ? openTerminal() : [];
  const [control, serverControl] = system.createSocketPair();
  const [lifeline, lifelineHold] = system.createPipe();
  const log = openSync(logPath, 'w');
  system.disableAddressRandomization();
  // Not execa: this thread blocks, and needs nothing that an event loop would deliver.
  const child = spawn(resolve(target.binary), args, {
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
  if (child.pid !== undefined) system.killGroupOnHangUp(lifeline, child.pid);

  return {
    send: () => system.sendByte(control),
    receive: () => system.receiveByte(control, POLL_MS),
    kill: () => system.closeAll(lifelineHold, lifeline, control),
    async close() {
      system.closeAll(control);
      await Promise.race([ended, sleep(EXIT_MS, null, { ref: false })]);
      system.closeAll(lifelineHold, lifeline);
      await ended;
    },
  };
}

/** Returns once the server is ready, or null if told to stop first. */
export function startServer(options: ServerOptions): Server | null {
  const logPath = `${options.scratchPrefix}stderr`;
  const server = spawnServer(options, logPath);
  const limitMs = Math.max(MIN_START_MS, options.target.timeoutMs);
  const deadline = performance.now() + limitMs;
  let reply = server.receive();
  while (reply === 'waiting' && !options.shouldStop() && performance.now() < deadline) {
    reply = server.receive();
  }
  if (reply === 'received') return server;
  server.kill();
  if (reply === 'waiting' && options.shouldStop()) return null;

  const problem = reply === 'closed' ? 'ended' : `did not get ready in ${limitMs / 1000} s`;
  const output = readFileSync(logPath).subarray(-SHOWN_OUTPUT_BYTES).toString().trim();
  throw new UserError(
    `The target ${problem} before its first input. Check its constructors and ` +
      `LLVMFuzzerInitialize.${output && ` It wrote:\n${output}`}`,
  );
}

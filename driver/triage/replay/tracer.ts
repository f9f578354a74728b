// One tracer process, which replays input after input. runtime/tracer/tracer.h has its protocol.
import { spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { resolve } from 'node:path';
import { UserError } from '../../os/errors.js';
import { diskIsFull } from '../../os/files.js';
import { openTerminal, terminalEnvironment } from '../../os/pty.js';
import { signalName } from '../../os/signals.js';
import { argumentsFor, replayEnvironment, type Target } from '../../target/target.js';

export interface TracerOptions {
  tracer: string;
  target: Target;
  /** The target's working directory. */
  cwd: string;
  /** Added to this process's environment. */
  env?: Record<string, string>;
}

/** Paths are absolute. */
export interface TraceRequest {
  input: string;
  /** A file of inputs for a harness to run first, from `packSequence`. */
  sequence?: string;
  log: string;
  timeoutMs: number;
}

export interface TracedRun {
  /** How the target ended, or null if it crashed or hung and the log is written. */
  ending: string | null;
  /** The end of what the target wrote to standard error. It may hold any character. */
  output: string;
}

export interface Tracer {
  /** Calls must not overlap. */
  run(request: TraceRequest): Promise<TracedRun>;
  /** Also ends a replay that is under way. */
  close(): Promise<void>;
}

/** After this ending, the tracer cannot be reused. */
export const KILLED_TRACER = 'killed its tracer';

const TERMINAL_FD = 3;
const SIZES_BYTES = 8;

function withSize(bytes: Uint8Array): Uint8Array[] {
  return [new Uint8Array(Uint32Array.of(bytes.length).buffer), bytes];
}

/** The format of CUP_SEQUENCE. */
export const packSequence = (inputs: Uint8Array[]): Buffer =>
  Buffer.concat(inputs.flatMap(withSize));

function readEnding(answer: string): string | null {
  const [, word, rest] = /^(\w*) ?(.*)/s.exec(answer.trim())!;
  if (word === 'logged') return null;
  if (word === 'exited') return `exited with status ${rest}`;
  if (word === 'killed') return `was killed by ${signalName(Number(rest))}`;
  throw /No space left|quota/.test(rest) ? diskIsFull('write a crash log') : new UserError(rest);
}

export function startTracer({ tracer, target, cwd, env }: TracerOptions): Tracer {
  const terminal = target.pty ? openTerminal() : [];
  const child = spawn(tracer, ['--serve'], {
    cwd,
    env: {
      ...process.env,
      ...replayEnvironment(target),
      ...(target.pty && terminalEnvironment(TERMINAL_FD)),
      ...env,
    },
    stdio: ['pipe', 'pipe', 'ignore', ...terminal.slice(0, 1)],
    // It is detached so that a replay can finish after Ctrl-C. It exits when its input closes.
    detached: true,
  });
  for (const descriptor of terminal) closeSync(descriptor);
  const closed = new Promise((done) => child.once('close', done).once('error', done));
  // A tracer that has died ends the output, which `run` reports.
  child.stdin!.on('error', () => {});
  let isClosing = false;
  const chunks = child.stdout![Symbol.asyncIterator]();

  async function lost(): Promise<TracedRun> {
    await closed;
    if (isClosing || child.signalCode === null)
      throw new UserError('The tracer died. Check that processes can be created.');
    return { ending: KILLED_TRACER, output: '' };
  }

  async function run({ input, sequence = '', log, timeoutMs }: TraceRequest): Promise<TracedRun> {
    const words = [
      target.inputMode === 'stdin' ? input : '/dev/null',
      sequence,
      log,
      String(Math.ceil(timeoutMs)),
      resolve(target.binary),
      ...argumentsFor(target, input),
    ];
    child.stdin!.write(Buffer.concat(withSize(Buffer.from(`${words.join('\0')}\0`))));
    let answer = Buffer.alloc(0);
    const end = (): number => SIZES_BYTES + answer.readUInt32LE(0);
    while (answer.length < SIZES_BYTES || answer.length < end() + answer.readUInt32LE(4)) {
      const { done, value } = await chunks.next().catch(() => ({ done: true, value: null }));
      if (done) return lost();
      answer = Buffer.concat([answer, value]);
    }
    const ending = readEnding(answer.toString('utf8', SIZES_BYTES, end()));
    return { ending, output: answer.toString('utf8', end()) };
  }

  return {
    run,
    async close() {
      isClosing = true;
      child.stdin!.destroy();
      child.stdout!.destroy();
      await closed;
    },
  };
}

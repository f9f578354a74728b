// Replays inputs under the tracer, any number at a time, and returns their logs undecoded.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { attemptWrite, readInput, removeTree } from '../../os/files.js';
import type { Target } from '../../target/target.js';
import { openView, type View } from '../../target/view.js';
import { ensureTracer } from '../../toolchain/build-tracer.js';
import { addToLog, takeRecord, writeChoice, type AllocationChoice } from './allocation-record.js';
import { createProgressFile, readProgress, type Progress } from './progress.js';
import { createSetUpAllowance } from './set-up.js';
import { KILLED_TRACER, packSequence, startTracer, type Tracer } from './tracer.js';

export interface RecorderOptions {
  target: Target;
  /** A folder for temporary files, and for the target to run in. */
  scratch: string;
  /** Added to the target's environment. */
  env?: Record<string, string>;
  /** The tracer's binary, in place of one that is built here. */
  tracer?: string;
}

/** An input, and those that must run before it. */
export interface Case {
  input: Uint8Array;
  earlier: Uint8Array[];
}

/** The uses of uninitialised memory that a second build passes over: see runtime/executor/uses.c. */
export interface Passing {
  by: 'origins' | 'places';
  count: number;
}

export interface Trial {
  /** The bytes, or the path of a file. */
  input: Uint8Array | string;
  /** A harness runs these inputs first, in the same process. */
  earlier?: Uint8Array[];
  /** The allocation that is to fail. */
  failing?: AllocationChoice;
  passing?: Passing;
  /** This overrides the target's time limit. */
  timeoutMs?: number;
}

export type Recording = {
  output: string;
  /** How many allocations the input made. They are counted only in a trial with `failing`. */
  allocations?: number;
} & ({ log: string } | { log: null; /** For example "exited with status 0". */ ending: string });

export interface Recorder {
  record(trial: Trial): Promise<Recording>;
  /** Replays that are under way fail. */
  close(): Promise<void>;
}

interface Lane {
  tracer: Tracer;
  folder: string;
  view: View;
}

/**
 * What each earlier input adds to the time limit, and the most that they all may. A binary from the
 * first release needs this, because its inputs are not timed one by one.
 */
const SEQUENCE_MS = { each: 50, all: 60_000 };

const PASSED_USES = 'passed-uses';
const progressIn = (folder: string): string => join(folder, 'progress');
const allocationIn = (folder: string): string => join(folder, 'allocation');

export function openRecorder({ target, scratch, env, tracer }: RecorderOptions): Recorder {
  const [all, idle] = [new Set<Lane>(), [] as Lane[]];
  let isClosed = false;
  const write = <Result>(action: () => Result): Result => attemptWrite(scratch, action);

  function openLane(binary: string, added = env): Lane {
    if (isClosed) throw new Error('The recorder is closed.');
    const folder = write(() => mkdtempSync(join(resolve(scratch), 'replay-')));
    const view = openView(target, folder);
    write(() => createProgressFile(progressIn(folder)));
    const variables = {
      ...view.env,
      ...added,
      CUP_PROGRESS: progressIn(folder),
      CUP_ALLOCATION_RECORD: allocationIn(folder),
      CUP_PASSED_USES: join(folder, PASSED_USES),
    };
    const start = { target: view.target, cwd: view.cwd, env: variables };
    const lane = { folder, view, tracer: startTracer({ ...start, tracer: binary }) };
    all.add(lane);
    return lane;
  }

  async function closeLane(lane: Lane): Promise<void> {
    all.delete(lane);
    await lane.tracer.close();
    removeTree(lane.folder);
  }

  async function runIn({ tracer, folder, view }: Lane, trial: Trial): Promise<Recording> {
    const { input, earlier = [], failing, passing, timeoutMs = target.timeoutMs } = trial;
    const save = (name: string, bytes: Uint8Array): string => {
      // Writing over a file would make ext4 flush it.
      rmSync(join(folder, name), { force: true });
      write(() => writeFileSync(join(folder, name), bytes));
      return join(folder, name);
    };
    function place(path: string): string {
      if (target.inputMode !== 'file') return resolve(path);
      // A program may change or remove the file that it is given, or write beside it.
      removeTree(join(folder, 'given'));
      write(() => mkdirSync(join(folder, 'given')));
      return save(join('given', basename(path)), readInput(path));
    }
    view.reset();
    if (failing) write(() => writeChoice(allocationIn(folder), failing));
    if (passing) save(PASSED_USES, Uint8Array.of(Number(passing.by === 'places'), passing.count));
    const log = join(folder, 'log');
    const { ending, output } = await tracer.run({
      input: typeof input === 'string' ? place(input) : save('input', input),
      sequence: earlier.length > 0 ? save('sequence', packSequence(earlier)) : undefined,
      log,
      timeoutMs: timeoutMs + Math.min(earlier.length * SEQUENCE_MS.each, SEQUENCE_MS.all),
    });
    if (passing) rmSync(join(folder, PASSED_USES));
    const record = failing && takeRecord(allocationIn(folder));
    if (ending !== null)
      return { log: null, ending, output, ...(record && { allocations: record.count }) };
    const text = readFileSync(log, 'utf8');
    return { log: record?.line ? addToLog(text, record.line) : text, output };
  }

  /** A probe has a lane of its own, without the variable that would add it to line coverage. */
  async function probe(trial: Trial): Promise<Progress> {
    const plain = { ...env };
    delete plain.CUP_BREAKPOINTS;
    const lane = openLane(tracer ?? (await ensureTracer()), plain);
    try {
      await runIn(lane, trial);
      return readProgress(progressIn(lane.folder));
    } finally {
      await closeLane(lane);
    }
  }

  const setUp = createSetUpAllowance(target.timeoutMs, probe);

  async function runPatiently(lane: Lane, trial: Trial): Promise<Recording> {
    const { input, timeoutMs = target.timeoutMs } = trial;
    const allowedMs = setUp.allowanceMs();
    const recording = await runIn(lane, { ...trial, timeoutMs: timeoutMs + allowedMs });
    if (recording.log === null || target.pty) return recording;
    const { hasExpired, isPersistent } = readProgress(progressIn(lane.folder));
    if (!hasExpired || !isPersistent) return recording;
    await setUp.measure(typeof input === 'string' ? statSync(input).size : input.length);
    return setUp.allowanceMs() > allowedMs ? runPatiently(lane, trial) : recording;
  }

  return {
    async record(trial) {
      const lane = idle.pop() ?? openLane(tracer ?? (await ensureTracer()));
      let isReusable = false;
      try {
        const recording = await runPatiently(lane, trial);
        // A pseudo-terminal cannot be reused for a second run.
        isReusable = !target.pty && (recording.log !== null || recording.ending !== KILLED_TRACER);
        return recording;
      } finally {
        if (isReusable && !isClosed) idle.push(lane);
        else await closeLane(lane);
      }
    },
    async close() {
      isClosed = true;
      idle.length = 0;
      await Promise.all([...all].map(closeLane));
    },
  };
}

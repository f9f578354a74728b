// The checker replays inputs in the second build, on a thread of its own. What it is given waits in
// order until that build exists, so when the build ends does not change what is checked.
import { Worker } from 'node:worker_threads';
import { sha1 } from '../../os/hash.js';
import { projectPath } from '../../os/project.js';
import type { Target } from '../../target/target.js';
import { packInputs, type Parcel, type Sample } from '../jobs/messages.js';

/** Mutants are dropped while this much of them is waiting. Corpus entries never are. */
const MOST_WAITING_BYTES = 1 << 25;
const ENTRIES_AT_ONCE = 64;

export interface CheckerSettings {
  target: Target;
  scratch: string;
  /** Its one word is set when the thread is to stop. */
  stop: Int32Array;
}

/** The thread answers each parcel with this, or else with the reason why it cannot go on. */
export interface Receipt {
  execs: number;
  samples: Omit<Sample, 'seconds'>[];
  hits: Map<number, number>;
}

export interface CheckerSink {
  /** The next parcel waits for this. */
  sample(sample: Omit<Sample, 'seconds'>): Promise<void>;
  hits(hits: Map<number, number>): void;
  /** The second build cannot be run, and nothing more will be checked. */
  refuse(reason: string): void;
  fail(error: unknown): void;
}

export interface Checker {
  /** Each of these is checked once, whatever it costs. */
  addEntries(inputs: readonly Uint8Array[]): void;
  addMutants(parcel: Parcel): void;
  begin(target: Target, scratch: string): void;
  execs(): number;
  uncheckedEntries(): number;
  /** Whether nothing is left that it could check. */
  isIdle(): boolean;
  close(): Promise<void>;
}

const bytesOf = ({ data, sizes }: Parcel): number => data.byteLength + sizes.byteLength;

export function createChecker(sink: CheckerSink): Checker {
  const stop = new Int32Array(new SharedArrayBuffer(4));
  /** Each item is a parcel of mutants, or some entries. The first is being run if `isBusy`. */
  const waiting: (Parcel | Uint8Array[])[] = [];
  const known = new Set<string>();
  let [waitingBytes, execs, uncheckedEntries] = [0, 0, 0];
  let [isBusy, hasEnded] = [false, false];
  let worker: Worker | undefined;
  let [exited, handled]: Promise<unknown>[] = [];

  function sendNext(): void {
    const [next] = waiting;
    if (!worker || isBusy || hasEnded || !next) return;
    isBusy = true;
    worker.postMessage(Array.isArray(next) ? packInputs(next) : next);
  }

  async function receive(receipt: Receipt | string): Promise<void> {
    if (typeof receipt === 'string') {
      hasEnded = true;
      return sink.refuse(receipt);
    }
    for (const sample of receipt.samples) await sink.sample(sample);
    sink.hits(receipt.hits);
    execs += receipt.execs;
    const done = waiting.shift()!;
    if (Array.isArray(done)) uncheckedEntries -= receipt.execs;
    else waitingBytes -= bytesOf(done);
    isBusy = false;
    sendNext();
  }

  function fail(error: unknown): void {
    hasEnded = true;
    sink.fail(error);
  }

  function addEntry(input: Uint8Array): void {
    const hash = sha1(input);
    if (hasEnded || known.has(hash)) return;
    known.add(hash);
    uncheckedEntries++;
    const last = waiting.length > Number(isBusy) ? waiting.at(-1) : undefined;
    if (Array.isArray(last) && last.length < ENTRIES_AT_ONCE) last.push(input);
    else waiting.push([input]);
  }

  return {
    addEntries(inputs) {
      inputs.forEach(addEntry);
      sendNext();
    },
    addMutants(parcel) {
      if (hasEnded || waitingBytes > MOST_WAITING_BYTES) return;
      waitingBytes += bytesOf(parcel);
      waiting.push(parcel);
      sendNext();
    },
    begin(target, scratch) {
      if (hasEnded) return;
      const workerData: CheckerSettings = { target, scratch, stop };
      const path = projectPath('dist/driver/campaign/checker/thread.js');
      const started = (worker = new Worker(path, { workerData, execArgv: [] }));
      exited = new Promise((done) => started.once('exit', done));
      started.on('error', fail).on('message', (it) => (handled = receive(it).catch(fail)));
      sendNext();
    },
    execs: () => execs,
    uncheckedEntries: () => uncheckedEntries,
    isIdle: () => hasEnded || waiting.length === 0,
    async close() {
      hasEnded = true;
      Atomics.store(stop, 0, 1);
      worker?.postMessage(null);
      await exited;
      await handled;
    },
  };
}

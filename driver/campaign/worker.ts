// The entry point of a worker thread: one fuzz loop on one fork server.
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { UserError } from '../errors.js';
import { openExecutor, type Executor } from '../fuzz/executor.js';
import { createLoop, type Loop } from '../fuzz/loop.js';
import type { Listener } from '../fuzz/runner.js';
import { FLAG, type WorkerMessage, type WorkerSettings } from './messages.js';

const PROGRESS_SECONDS = 0.25;
/** An entry shrinks many times in a row, and each that is sent costs a file. */
const SHRINK_SECONDS = 10;
const NEW_EDGE_SAMPLES_PER_SIGNATURE = 8;

const settings = workerData as WorkerSettings;
const { flags } = settings;
const port = parentPort!;
const tallies = new Map<number, { failures: number; newEdgeSamples: number }>();
const unsentHits = new Map<number, number>();
/** For each input that has replaced another, the one that the campaign still has. */
const unsentShrinks = new Map<Uint8Array, Uint8Array>();
let startedAt: number | undefined;

function send(message: WorkerMessage): void {
  port.postMessage(message);
}

function elapsedSeconds(): number {
  return startedAt === undefined ? 0 : (performance.now() - startedAt) / 1000;
}

function shouldStop(): boolean {
  return Atomics.load(flags, FLAG.stop) !== 0 || elapsedSeconds() >= settings.seconds;
}

function awaitTriage(): void {
  for (let waiting; (waiting = Atomics.load(flags, FLAG.samplesInTriage)) > 0 && !shouldStop();) {
    Atomics.wait(flags, FLAG.samplesInTriage, waiting, 100);
  }
}

const listener: Listener = {
  onFind: (input) => send({ type: 'find', input }),
  onShrink(old, input) {
    unsentShrinks.set(input, unsentShrinks.get(old) ?? old);
    unsentShrinks.delete(old);
  },
  onFailure(failure, newEdge, readInput) {
    if (settings.stopOnCrash && Atomics.load(flags, FLAG.stop)) return;
    const tally = tallies.get(failure.signature) ?? { failures: 0, newEdgeSamples: 0 };
    tallies.set(failure.signature, tally);
    const reachedNewEdge = newEdge && tally.newEdgeSamples++ < NEW_EDGE_SAMPLES_PER_SIGNATURE;
    // The 1st, 2nd, 4th, 8th... are sent, in case the earlier ones do not reproduce.
    const earlier = tally.failures++;
    if (!reachedNewEdge && (earlier & tally.failures) !== 0) {
      unsentHits.set(failure.signature, (unsentHits.get(failure.signature) ?? 0) + 1);
      return;
    }
    const sample = { ...failure, input: readInput(), seconds: elapsedSeconds(), reachedNewEdge };
    Atomics.add(flags, FLAG.samplesInTriage, 1);
    send({ type: 'sample', sample });
    // Where the run stops must not depend on how fast triage is.
    if (settings.stopOnCrash) awaitTriage();
  },
};

function sendProgress(loop: Loop, executor: Executor): void {
  const progress = { execs: loop.execs(), edges: executor.edges(), seconds: elapsedSeconds() };
  send({ type: 'progress', progress, hits: unsentHits });
  unsentHits.clear();
}

function sendShrinks(): void {
  unsentShrinks.forEach((old, input) => send({ type: 'shrink', old, input }));
  unsentShrinks.clear();
}

function receiveFinds(): Uint8Array[] {
  const finds: Uint8Array[] = [];
  for (let received; (received = receiveMessageOnPort(port));) finds.push(received.message);
  return finds;
}

function fuzz(executor: Executor): void {
  const loop = createLoop({ ...settings, executor, listener });
  startedAt = performance.now();
  loop.load(settings.seeds.splice(0));
  for (let nextProgress = 0, nextShrinks = SHRINK_SECONDS; !shouldStop() && loop.step();) {
    if (elapsedSeconds() < nextProgress) continue;
    nextProgress = elapsedSeconds() + PROGRESS_SECONDS;
    sendProgress(loop, executor);
    loop.adopt(receiveFinds().slice(0, settings.runs - loop.execs()));
    if (elapsedSeconds() < nextShrinks) continue;
    nextShrinks = elapsedSeconds() + SHRINK_SECONDS;
    sendShrinks();
  }
  sendProgress(loop, executor);
  sendShrinks();
}

let executor: Executor | undefined;
try {
  executor = openExecutor({ ...settings, shouldStop });
  fuzz(executor);
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  send({ type: 'refusal', reason: error.message });
} finally {
  await executor?.close();
}

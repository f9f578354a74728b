// The entry point of a job's thread, which runs one fuzz loop on one fork server.
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { openExecutor, type Executor } from '../../fuzz/executor/executor.js';
import { MODE } from '../../fuzz/executor/protocol.js';
import type { Listener } from '../../fuzz/feedback/feedback.js';
import { createLoop } from '../../fuzz/loop.js';
import { UserError } from '../../os/errors.js';
import { findEntryPoint } from '../../target/target.js';
import { FLAG, type Sample, type JobMessage, type JobSettings } from './messages.js';
import { createMutantSampler, type MutantSampler } from './mutants.js';
import { createSampler, type Sampler } from './sampler.js';

const PROGRESS_SECONDS = 0.25;
/**
 * An entry shrinks, and an overflow goes further, many times in a row, so only the latest of each
 * is sent, this often.
 */
const SYNC_SECONDS = 10;
/** The loop waits for triage rather than let more samples pile up. */
const MOST_SAMPLES_IN_TRIAGE = 64;
const SEEDS_AT_ONCE = 1024;

const settings = workerData as JobSettings;
const { flags } = settings;
const port = parentPort!;
/** Maps each input that has replaced another to the older one that the campaign still has. */
const unsentShrinks = new Map<Uint8Array, Uint8Array>();
let startedAt: number | undefined;

function send(message: JobMessage): void {
  port.postMessage(message);
}

function elapsedSeconds(): number {
  return startedAt === undefined ? 0 : (performance.now() - startedAt) / 1000;
}

function shouldStop(): boolean {
  return Atomics.load(flags, FLAG.stop) !== 0 || elapsedSeconds() >= settings.seconds;
}

function sendSample(sample: Omit<Sample, 'seconds'>): void {
  Atomics.add(flags, FLAG.samplesInTriage, 1);
  send({ type: 'sample', sample: { ...sample, seconds: elapsedSeconds() } });
  // Where the run stops must not depend on how fast triage is.
  const most = settings.stopOnCrash ? 0 : MOST_SAMPLES_IN_TRIAGE;
  for (let waiting; (waiting = Atomics.load(flags, FLAG.samplesInTriage)) > most && !shouldStop();)
    Atomics.wait(flags, FLAG.samplesInTriage, waiting, 100);
}

function createListener(sampler: Sampler): Listener {
  return {
    onFind: (input) => send({ type: 'find', input }),
    onShrink(old, input) {
      unsentShrinks.set(input, unsentShrinks.get(old) ?? old);
      unsentShrinks.delete(old);
    },
    onFailure(failure, reachedNewEdge, slot) {
      if (settings.stopOnCrash && Atomics.load(flags, FLAG.stop)) return;
      const sample = sampler.consider(failure, reachedNewEdge, slot);
      if (sample) sendSample(sample);
    },
  };
}

function receiveFinds(): Uint8Array[] {
  const finds: Uint8Array[] = [];
  for (let received; (received = receiveMessageOnPort(port));) finds.push(received.message);
  return finds;
}

function sampleMutants(executor: Executor): MutantSampler {
  executor.hashPaths();
  const forks = findEntryPoint(settings.target.binary) === 'main';
  return createMutantSampler(executor, forks, (parcel) => send({ type: 'mutants', parcel }));
}

function fuzz(executor: Executor): void {
  const sampler = createSampler(executor);
  const mutants = settings.sendsMutants ? sampleMutants(executor) : undefined;
  const loop = createLoop({
    ...settings,
    ...settings.switches,
    executor,
    listener: { ...createListener(sampler), onMutants: mutants?.consider },
  });
  const { seeds } = settings;

  function sendProgress(): void {
    const progress = {
      execs: loop.execs(),
      seconds: elapsedSeconds(),
      isLoading: seeds.length > 0,
      edges: executor.edges(),
      allEdges: executor.allEdges(),
      corruptions: executor.corruptions(),
      counts: executor.counts(),
      hasCustomMutator: (executor.customModes() & MODE.customMutator) !== 0,
    };
    send({ type: 'progress', progress, hits: sampler.takeHits() });
  }

  function syncPeriodically(): void {
    unsentShrinks.forEach((old, input) => send({ type: 'shrink', old, input }));
    unsentShrinks.clear();
    sampler.takeFurthest().forEach(sendSample);
    executor.tidy();
  }

  function step(): boolean {
    if (seeds.length === 0) return loop.step();
    loop.load(seeds.splice(-SEEDS_AT_ONCE).reverse());
    return true;
  }

  // Seeds are taken from the end of the list, which costs nothing however long it is.
  seeds.reverse();
  startedAt = performance.now();
  for (let nextProgress = 0, nextSync = SYNC_SECONDS; !shouldStop() && step();) {
    if (elapsedSeconds() < nextProgress) continue;
    nextProgress = elapsedSeconds() + PROGRESS_SECONDS;
    sendProgress();
    const finds = receiveFinds();
    loop.adopt(finds.slice(0, Math.max(settings.runs - loop.execs(), 0)));
    if (elapsedSeconds() < nextSync) continue;
    nextSync = elapsedSeconds() + SYNC_SECONDS;
    syncPeriodically();
  }
  sendProgress();
  syncPeriodically();
  mutants?.flush();
}

let executor: Executor | undefined;
try {
  executor = openExecutor({ ...settings, ...settings.switches, shouldStop });
  fuzz(executor);
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  send({ type: 'refusal', reason: error.message });
} finally {
  await executor?.close();
}

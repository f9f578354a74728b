// A worker's spell on one run of a campaign. It lasts over any number of slices, and needs nothing
// from Redis once it has begun.
import { hostname } from 'node:os';
import { startJobs } from '../campaign/jobs.js';
import type { Sample } from '../campaign/messages.js';
import { UserError } from '../errors.js';
import { openRecorder } from '../triage/recorder.js';
import type { Exchange } from './exchange.js';
import type { Home } from './home.js';
import { CLUSTER_VERSION, LIMITS, newId, toBase64 } from './protocol.js';
import type { ClusterSettings, Slice, WorkerProgress } from './protocol.js';

export interface SpellOptions {
  slice: Slice;
  settings: ClusterSettings;
  /** The paths of the two programs. */
  binary: string;
  tracer: string;
  exchange: Exchange;
  home: Home;
  jobs: number;
}

export interface Spell extends Pick<SpellOptions, 'slice' | 'settings' | 'exchange'> {
  id: string;
  report(): WorkerProgress;
  share(input: Uint8Array): void;
  /** Settles once all its finds are in the outbox. */
  stop(): Promise<void>;
}

/** The latest of them that a message has room for. */
function lastThatFit(history: Uint8Array[]): Uint8Array[] {
  let bytes = 0;
  return history.slice(
    history.findLastIndex(({ length }) => (bytes += length) > LIMITS.historyBytes) + 1,
  );
}

export function startSpell(options: SpellOptions): Spell {
  const { slice, settings, binary, tracer, exchange, home, jobs } = options;
  const { maxLength, boundsGuidance, dictionary } = settings;
  const id = newId();
  const target = { ...settings.target, binary };
  const recorder = openRecorder({ target, tracer, scratch: home.scratch });
  const hits = new Map<number, number>();
  const reproduced = new Set<number>();
  let queue = Promise.resolve();
  let refusal: string | undefined;
  let isDone = false;

  function count(signature: number, more: number): void {
    if (hits.has(signature) || hits.size < LIMITS.signatures)
      hits.set(signature, (hits.get(signature) ?? 0) + more);
  }

  async function examine({ seconds, ...sample }: Sample): Promise<void> {
    const { signature, input, history, isNovel } = sample;
    if (reproduced.has(signature) && !isNovel) return count(signature, sample.hits);
    const recording = await recorder.record({ input });
    if (recording.log !== null) reproduced.add(signature);
    const needed = recording.log === null ? lastThatFit(history) : [];
    home.outbox.addCrash(slice.campaign, {
      ...{ version: CLUSTER_VERSION, run: slice.run, binary: settings.binary, seconds },
      sample: { ...sample, input: toBase64(input), history: needed.map(toBase64) },
      // The coordinator replays the input itself if it cannot read the log.
      recording:
        (recording.log?.length ?? 0) > LIMITS.logBytes ? { ...recording, log: '' } : recording,
    });
  }

  const running = startJobs(
    {
      ...{ target, jobs, maxLength, boundsGuidance, dictionary, seed: id, scratch: home.scratch },
      ...{ runs: Infinity, seconds: Infinity, stopOnCrash: false },
      seeds: exchange.inputs().sort((a, b) => a.length - b.length),
    },
    {
      find(input) {
        const isNew = exchange.add(input);
        if (isNew) home.outbox.addInput(slice.campaign, input);
        return isNew;
      },
      // A shorter input with the same coverage is no news to the others.
      shrink: () => {},
      sample: (sample) => (queue = queue.then(() => examine(sample))),
      hits: (more) => more.forEach((number, signature) => count(signature, number)),
    },
  );

  const done = running.done
    .catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      refusal = error.message.slice(0, 4096);
    })
    .finally(async () => {
      await recorder.close();
      isDone = true;
    });
  const name = `${hostname().slice(0, 64)}/${process.pid}`;
  return {
    ...{ id, slice, settings, exchange, share: running.share },
    report: () => ({ name, jobs, progress: running.progress(), hits: [...hits], isDone, refusal }),
    stop: () => (running.stop(), done),
  };
}

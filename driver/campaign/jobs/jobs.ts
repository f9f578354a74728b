// The loops that run on this machine, one a thread, and the passing of finds among them.
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { NO_COUNTS, sumCounts } from '../../fuzz/executor/counts.js';
import { UserError } from '../../os/errors.js';
import { projectPath } from '../../os/project.js';
import {
  FLAG,
  type Progress,
  type Sample,
  type JobMessage,
  type JobSettings,
  type Parcel,
} from './messages.js';

/** Receives the loops' results. Any of these functions may throw, which stops the jobs. */
export interface ResultSink {
  /** A loop has taken the input into its corpus. Returns whether the others may lack it. */
  find(input: Uint8Array): boolean;
  shrink(old: Uint8Array, input: Uint8Array): void;
  /** Takes a failure to be triaged. The loops wait while too many of these promises are pending. */
  sample(sample: Sample): Promise<void>;
  /** Takes the number of failures that were not sampled, by signature. */
  hits(hits: Map<number, number>): void;
  /** If this is there, the loops choose mutants for the second build. */
  mutants?(parcel: Parcel): void;
}

export interface JobsOptions extends Omit<JobSettings, 'flags' | 'sendsMutants'> {
  jobs: number;
}

export interface Jobs {
  /** The counts of all the loops together. */
  progress(): Progress;
  /** Offers an input from elsewhere to each loop. */
  share(input: Uint8Array): void;
  stop(): void;
  /** Settles when all the loops have ended, and their samples have been triaged. */
  done: Promise<void>;
}

export const NO_PROGRESS: Progress = {
  execs: 0,
  seconds: 0,
  edges: 0,
  allEdges: 0,
  isLoading: true,
  corruptions: 0,
  counts: NO_COUNTS,
};

export function sumProgress(parts: Progress[]): Progress {
  return parts.reduce(
    (all, part) => ({
      execs: all.execs + part.execs,
      corruptions: all.corruptions + part.corruptions,
      counts: sumCounts(all.counts, part.counts),
      hasCustomMutator: all.hasCustomMutator || part.hasCustomMutator,
      checkedExecs: (all.checkedExecs ?? 0) + (part.checkedExecs ?? 0),
      seconds: Math.max(all.seconds, part.seconds),
      // Loops run each other's finds, so the best of them has seen all but the very latest.
      edges: Math.max(all.edges, part.edges),
      allEdges: Math.max(all.allEdges, part.allEdges),
      isLoading: all.isLoading && part.isLoading,
    }),
    NO_PROGRESS,
  );
}

export function startJobs({ jobs, ...settings }: JobsOptions, sink: ResultSink): Jobs {
  const flags = new Int32Array(new SharedArrayBuffer(FLAG.count * 4));
  const progress = Array<Progress>(jobs).fill(NO_PROGRESS);
  const unsettled = new Set<Promise<void>>();
  const errors: unknown[] = [];
  const stop = (): void => void Atomics.store(flags, FLAG.stop, 1);

  function fail(error: unknown): void {
    errors.push(error);
    stop();
  }

  function share(input: Uint8Array, finder?: number): void {
    // Posting a view would copy the whole buffer behind it.
    const own = input.length === input.buffer.byteLength ? input : Uint8Array.from(input);
    workers.forEach((worker, job) => job !== finder && worker.postMessage(own));
  }

  function settle(sample: Sample): void {
    const settled = sink
      .sample(sample)
      .catch(fail)
      .finally(() => {
        unsettled.delete(settled);
        Atomics.sub(flags, FLAG.samplesInTriage, 1);
        Atomics.notify(flags, FLAG.samplesInTriage);
      });
    unsettled.add(settled);
  }

  function receive(job: number, message: JobMessage): void {
    switch (message.type) {
      case 'find':
        return sink.find(message.input) ? share(message.input, job) : undefined;
      case 'shrink':
        return sink.shrink(message.old, message.input);
      case 'sample':
        return settle(message.sample);
      case 'mutants':
        return sink.mutants?.(message.parcel);
      case 'progress':
        progress[job] = message.progress;
        return sink.hits(message.hits);
      case 'refusal':
        throw new UserError(message.reason);
    }
  }

  function startWorker(job: number): Worker {
    const workerData: JobSettings = {
      ...settings,
      flags,
      sendsMutants: sink.mutants !== undefined,
      seed: `${settings.seed}/${job}`,
      runs: Math.floor((settings.runs + job) / jobs),
      scratch: join(settings.scratch, `job-${job}`),
    };
    // The caller's own flags for Node, such as --input-type, may not suit a thread.
    return new Worker(projectPath('dist/driver/campaign/jobs/thread.js'), {
      workerData,
      execArgv: [],
    })
      .on('error', fail)
      .on('message', (message: JobMessage) => {
        try {
          if (errors.length === 0) receive(job, message);
        } catch (error) {
          fail(error);
        }
      });
  }

  async function awaitEnd(): Promise<void> {
    await Promise.all(workers.map((worker) => new Promise((done) => worker.once('exit', done))));
    await Promise.all(unsettled);
    if (errors.length > 0) throw errors[0];
  }

  const workers = Array.from({ length: jobs }, (_, job) => startWorker(job));
  return { progress: () => sumProgress(progress), share, stop, done: awaitEnd() };
}

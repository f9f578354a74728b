// One run of a campaign: starts the workers, keeps what they find, and passes it among them.
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { UserError } from '../errors.js';
import type { Target } from '../fuzz/target.js';
import { projectPath } from '../project.js';
import { listInputs } from './files.js';
import { readTotals, saveTotals, type Finding, type Folder } from './folder.js';
import { createKeeper } from './keeper.js';
import { createLedger } from './ledger.js';
import { FLAG, type Progress, type WorkerMessage, type WorkerSettings } from './messages.js';
import { openReplays } from './replay.js';
import { readSeeds } from './seeds.js';

const TICK_MS = 1000;

export interface CampaignOptions {
  target: Target;
  folder: Folder;
  seed: number;
  jobs: number;
  /** The budgets of this run. Either may be Infinity. */
  runs: number;
  seconds: number;
  maxLength?: number;
  stopOnCrash: boolean;
  /** Keep inputs that bring an access closer to its object's edge. On unless false. */
  boundsGuidance?: boolean;
  /** Seed files, besides the folder's own corpus. */
  seedPaths: string[];
  dictionary: Uint8Array[];
  /** See `Finding.command`. */
  command: string[];
  /** Ends the run early, in good order. */
  signal: AbortSignal;
  onNewBug(finding: Finding): void;
  /** Called about once a second. */
  onStatus(status: Status): void;
}

export interface Status {
  /** Over all runs of the campaign. */
  execs: number;
  execsPerSecond: number;
  edges: number;
  corpusSize: number;
  elapsedSeconds: number;
  findings: Finding[];
  /** The ids of the findings that were hit in this run. */
  hitIds: ReadonlySet<string>;
}

export async function runCampaign(options: CampaignOptions): Promise<Status> {
  const { target, folder, jobs, stopOnCrash, dictionary, seconds, signal } = options;
  const earlier = readTotals(folder);
  const corpusPaths = listInputs(folder.corpora);
  const seedSettings = readSeeds([...corpusPaths, ...options.seedPaths], options.maxLength);
  const triage = openReplays(target);
  const ledger = createLedger({ ...options, triage, earlierSeconds: earlier.seconds });
  const flags = new Int32Array(new SharedArrayBuffer(FLAG.count * 4));
  const progress = Array<Progress>(jobs).fill({ execs: 0, edges: 0, seconds: 0 });
  const errors: unknown[] = [];
  const keeper = createKeeper(folder);
  let triageQueue = Promise.resolve();

  function stop(): void {
    Atomics.store(flags, FLAG.stop, 1);
  }

  function fail(error: unknown): void {
    errors.push(error);
    stop();
  }

  async function guard(task: () => unknown): Promise<void> {
    try {
      if (errors.length === 0) await task();
    } catch (error) {
      fail(error);
    }
  }

  /** Failures are dealt with in order, so that a signature is explained before it is counted. */
  function enqueue(task: () => unknown): void {
    triageQueue = triageQueue.then(() => guard(task));
  }

  function receive(job: number, message: WorkerMessage): void {
    switch (message.type) {
      case 'find':
        if (!keeper.hold(message.input)) return;
        return workers.forEach((other, index) => index !== job && other.postMessage(message.input));
      case 'shrink':
        keeper.hold(message.input);
        return keeper.release(message.old);
      case 'sample':
        return enqueue(async () => {
          if ((await ledger.examine(message.sample)) && stopOnCrash) stop();
          Atomics.sub(flags, FLAG.samplesInTriage, 1);
          Atomics.notify(flags, FLAG.samplesInTriage);
        });
      case 'progress':
        progress[job] = message.progress;
        return enqueue(() => message.hits.forEach((hits, key) => ledger.count(key, hits)));
      case 'refusal':
        throw new UserError(message.reason);
    }
  }

  function startWorker(job: number): Worker {
    const workerData: WorkerSettings = {
      ...{ target, seconds, stopOnCrash, dictionary, flags, ...seedSettings },
      boundsGuidance: options.boundsGuidance ?? true,
      seed: `${options.seed}/${job}`,
      runs: Math.floor((options.runs + job) / jobs),
      scratchPrefix: join(folder.scratch, `job-${job}-`),
    };
    return new Worker(projectPath('dist/driver/campaign/worker.js'), { workerData })
      .on('message', (message: WorkerMessage) => void guard(() => receive(job, message)))
      .on('error', fail);
  }

  function checkpoint(): Status {
    const execs = progress.reduce((sum, job) => sum + job.execs, 0);
    const elapsed = Math.max(...progress.map((job) => job.seconds));
    // Workers run each other's finds, so the best of them has seen all but the very latest.
    const edges = Math.max(...progress.map((job) => job.edges));
    const totals = { execs: earlier.execs + execs, seconds: earlier.seconds + elapsed, edges };
    saveTotals(folder, totals);
    ledger.save();
    return {
      execs: totals.execs,
      execsPerSecond: elapsed > 0 ? Math.round(execs / elapsed) : 0,
      edges,
      corpusSize: corpusPaths.length + keeper.added(),
      elapsedSeconds: Number(elapsed.toFixed(3)),
      findings: ledger.findings(),
      hitIds: ledger.hitIds,
    };
  }

  if (signal.aborted) stop();
  signal.addEventListener('abort', stop);
  const workers = Array.from({ length: jobs }, (_, job) => startWorker(job));
  const ticker = setInterval(() => void guard(() => options.onStatus(checkpoint())), TICK_MS);
  await Promise.all(workers.map((worker) => new Promise((done) => worker.once('exit', done))));
  clearInterval(ticker);
  await triageQueue;
  await triage.close();
  signal.removeEventListener('abort', stop);
  if (errors.length > 0) throw errors[0];
  ledger.finish();
  return checkpoint();
}

// A worker's session on one run of a campaign. It lasts over any number of slices, and needs
// nothing from Redis once it has begun.
import { realpathSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { createChecker } from '../campaign/checker/checker.js';
import { startJobs, type Jobs } from '../campaign/jobs/jobs.js';
import { trialOf, type Sample } from '../campaign/jobs/messages.js';
import { UserError } from '../os/errors.js';
import { pickSwitches } from '../target/options.js';
import type { Surroundings, Target } from '../target/target.js';
import { NOWHERE } from '../target/view.js';
import { UNINITIALIZED } from '../triage/bugs/kinds.js';
import { openRecorder, type Recording } from '../triage/replay/recorder.js';
import type { CorpusSync } from './corpus-sync.js';
import { unpackDataFiles } from './data-files.js';
import {
  CLUSTER_VERSION,
  LIMITS,
  newId,
  toBase64,
  type ClusterSettings,
  type DataEntry,
  type Slice,
  type WorkerProgress,
} from './protocol.js';
import type { WorkFolder } from './work-folder.js';

export interface WorkerSessionOptions {
  slice: Slice;
  settings: ClusterSettings;
  /** The paths of the two programs. */
  binary: string;
  tracer: string;
  /** The contents of the data files. */
  data?: Buffer;
  /** The contents of the folder of kept libraries. */
  modules?: Buffer;
  /** The path of the second build, and the contents of its own such folder. */
  second?: { binary: string; modules?: Buffer };
  onNotice(text: string): void;
  corpus: CorpusSync;
  workFolder: WorkFolder;
  jobs: number;
}

export interface WorkerSession extends Pick<WorkerSessionOptions, 'slice' | 'settings' | 'corpus'> {
  id: string;
  report(): WorkerProgress;
  share(input: Uint8Array): void;
  /** Settles once all its finds are in the outbox. */
  stop(): Promise<void>;
}

/** Triage of a use takes many replays in both builds, all of which the coordinator makes. */
const UNRECORDED: Recording = { log: null, ending: 'was not replayed', output: '' };

/** Returns the latest inputs that a message has room for. */
function lastThatFit(history: Uint8Array[]): Uint8Array[] {
  let bytes = 0;
  return history.slice(
    history.findLastIndex(({ length }) => (bytes += length) > LIMITS.historyBytes) + 1,
  );
}

/** The target sees the coordinator's paths, and in them only the files that were shipped. */
function placeDataFiles({ settings, data, workFolder }: WorkerSessionOptions): Surroundings {
  const source = join(realpathSync(workFolder.scratch), 'data');
  unpackDataFiles(settings.data?.entries ?? [], data ?? Buffer.alloc(0), source);
  return { ...NOWHERE, ...settings.surroundings, source, files: ['/'] };
}

function placeModules(
  folder: string,
  entries?: DataEntry[],
  contents?: Buffer,
): string | undefined {
  if (!entries || !contents) return undefined;
  unpackDataFiles(entries, contents, folder);
  return folder;
}

function placeSecond(options: WorkerSessionOptions, fast: Target): Target | undefined {
  const { settings, second, workFolder } = options;
  if (!settings.second || !second) return undefined;
  const { program, modules, ...limits } = settings.second;
  const folder = join(realpathSync(workFolder.scratch), 'second-modules');
  return {
    ...fast,
    ...limits,
    binary: second.binary,
    modules: placeModules(folder, modules?.entries, second.modules),
    surroundings: { ...fast.surroundings!, program },
    detectLeaks: false,
    failAllocations: false,
  };
}

export function startWorkerSession(options: WorkerSessionOptions): WorkerSession {
  const { slice, settings, binary, tracer, corpus, workFolder, jobs } = options;
  const { maxLength, dictionary } = settings;
  const switches = pickSwitches('loop', settings);
  const id = newId();
  const modulesFolder = join(realpathSync(workFolder.scratch), 'modules');
  const target = {
    ...settings.target,
    binary,
    modules: placeModules(modulesFolder, settings.modules?.entries, options.modules),
    surroundings: placeDataFiles(options),
  };
  const recorder = openRecorder({ target, tracer, scratch: workFolder.scratch });
  const hits = new Map<number, number>();
  const reproduced = new Set<number>();
  const enqueue = pLimit(1);
  let refusal: string | undefined;
  let isDone = false;

  function count(signature: number, more: number): void {
    if (hits.has(signature) || hits.size < LIMITS.signatures)
      hits.set(signature, (hits.get(signature) ?? 0) + more);
  }

  async function examine({ seconds, ...sample }: Sample): Promise<void> {
    const { signature, input, history, isNovel } = sample;
    if (reproduced.has(signature) && !isNovel) return count(signature, sample.hits);
    const recording =
      sample.kind === UNINITIALIZED ? UNRECORDED : await recorder.record(trialOf(sample));
    if (recording.log !== null) reproduced.add(signature);
    const needed = recording.log === null ? lastThatFit(history) : [];
    workFolder.outbox.addCrash(slice.campaign, {
      version: CLUSTER_VERSION,
      run: slice.run,
      binary: settings.modules?.build ?? settings.binary,
      seconds,
      sample: { ...sample, input: toBase64(input), history: needed.map(toBase64) },
      // The coordinator replays the input itself if it cannot read the log.
      recording:
        (recording.log?.length ?? 0) > LIMITS.logBytes ? { ...recording, log: '' } : recording,
    });
  }

  const countAll = (more: Map<number, number>): void =>
    more.forEach((number, signature) => count(signature, number));
  const errors: unknown[] = [];
  // It gets only mutants, since the coordinator checks the corpus.
  const checker = createChecker({
    sample: (sample) => enqueue(examine, { ...sample, seconds: running.progress().seconds }),
    hits: countAll,
    refuse: (reason) =>
      options.onNotice(`Cannot run the second build of ${settings.name}: ${reason}`),
    fail: (error) => (errors.push(error), running.stop()),
  });
  const second = placeSecond(options, target);

  const running: Jobs = startJobs(
    {
      target,
      jobs,
      maxLength,
      switches,
      dictionary,
      seed: id,
      scratch: workFolder.scratch,
      runs: Infinity,
      seconds: Infinity,
      stopOnCrash: false,
      seeds: corpus.inputs().sort((a, b) => a.length - b.length),
    },
    {
      find(input) {
        const isNew = corpus.remember(input);
        if (isNew) workFolder.outbox.addInput(slice.campaign, input);
        return isNew;
      },
      // Other workers have no use for a shorter input with the same coverage.
      shrink: () => {},
      sample: (sample) => enqueue(examine, sample),
      hits: countAll,
      mutants: second && checker.addMutants,
    },
  );
  if (second) checker.begin(second, join(workFolder.scratch, 'checker'));

  const done = running.done
    .finally(checker.close)
    .then(() => {
      if (errors.length > 0) throw errors[0];
    })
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
    id,
    slice,
    settings,
    corpus,
    share: running.share,
    report() {
      const { corruptions, ...counts } = running.progress();
      const progress = { ...counts, scribbles: corruptions, checkedExecs: checker.execs() };
      return { name, jobs, progress, hits: [...hits], isDone, refusal };
    },
    stop: () => (running.stop(), done),
  };
}

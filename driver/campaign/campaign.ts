// One target's campaign: stretches of fuzzing, their counters, and the report at the end.
import { basename, join } from 'node:path';
import type { ClusterAddress } from '../cluster/address.js';
import { listInputs } from '../files.js';
import type { Report } from '../report/report.js';
import { isLive, type Finding } from '../triage/finding.js';
import { writeAtomically, type Folder } from './folder.js';
import { warnOfInstability, warnOfProgress } from './health.js';
import { openIntake } from './intake.js';
import { NO_PROGRESS, startJobs, sumProgress, type Jobs } from './jobs.js';
import type { Progress } from './messages.js';
import { readSeeds } from './seeds.js';
import { extendHistory, type WorkerStatus } from './state.js';
import { startStudies } from './studies.js';
import { openWorkshop, type Workshop, type WorkshopOptions } from './workshop.js';

const TICK_MS = 500;

export interface CampaignOptions extends WorkshopOptions {
  jobs: number;
  maxLength?: number;
  stopOnCrash: boolean;
  /** Keep inputs that bring an access closer to its object's edge. */
  boundsGuidance: boolean;
  minimize: boolean;
  /** Seed files, besides the folder's own corpus. */
  seedPaths: string[];
  dictionary: Uint8Array[];
  cluster?: ClusterAddress;
  /** Ends the run early, in good order. */
  signal: AbortSignal;
  /** Called twice a second, once all that `status` counts is on disk. */
  onTick(): void;
  /** Something that the user should know, and that does not end the run. */
  onNotice(text: string): void;
}

/** The budget of one stretch of fuzzing. Either limit may be Infinity. */
export interface Stretch {
  seed: string;
  runs: number;
  seconds: number;
}

export interface Outcome {
  execs: number;
  seconds: number;
  /** It reached a new edge, or a new bug. */
  madeProgress: boolean;
  /** It hit a bug, new or known. */
  hasCrashed: boolean;
}

export interface Status extends Report {
  /** Fuzzing time since the corpus last grew. */
  idleSeconds: number;
  workers?: WorkerStatus[];
}

export interface Campaign extends Pick<Workshop, 'target' | 'rechecked' | 'close'> {
  folder: Folder;
  /** `execs` is over all runs, and `execsPerSecond` and `elapsedSeconds` are of this one. */
  status(): Status;
  wasHit(finding: Finding): boolean;
  fuzz(stretch: Stretch): Promise<Outcome>;
  /** Gives minimising this long to finish, and writes the report. */
  finish(graceMs: number): Promise<void>;
}

export async function openCampaign(options: CampaignOptions): Promise<Campaign> {
  const { signal, stopOnCrash, boundsGuidance, dictionary } = options;
  const workshop = await openWorkshop(options);
  const { folder, state, target, register, replayer } = workshop;
  const before = { execs: state.execs, seconds: state.seconds };
  let corpusSize = listInputs(folder.corpora).length;
  let latest = NO_PROGRESS;
  let hasCrashed = false;
  const errors: unknown[] = [];
  let stop = (): void => {};

  function fail(error: unknown): void {
    errors.push(error);
    stop();
  }

  const studies = startStudies({ register, replayer, timeoutMs: target.timeoutMs }, fail);
  state.warnings = [];

  function status(): Status {
    const { execs, execsPerSecond, edges, history, warnings, workers } = state;
    return {
      ...{ name: basename(folder.path), unit: 'exec', findings: [...register.findings] },
      ...{ execs, execsPerSecond, edges, corpusSize, history, warnings, workers },
      elapsedSeconds: Number((state.seconds - before.seconds).toFixed(3)),
      idleSeconds: Math.max(state.seconds - state.lastFindSeconds, 0),
    };
  }

  async function fuzz({ seed, runs, seconds }: Stretch): Promise<Outcome> {
    const start = { ...state, bugs: register.findings.filter(isLive).length };
    const corpusPaths = listInputs(folder.corpora);
    const seeds = readSeeds([...corpusPaths, ...options.seedPaths], options.maxLength);
    const settings = { target, seed, seconds, boundsGuidance, dictionary, ...seeds };
    const sources: (Jobs & { workers?(): WorkerStatus[] })[] = [];
    const progress = (): Progress => sumProgress(sources.map((source) => source.progress()));
    stop = () => sources.forEach((source) => source.stop());

    const intake = openIntake({
      workshop,
      isHurried: () => signal.aborted,
      onFind: () => (state.lastFindSeconds = start.seconds + progress().seconds),
      onCrash() {
        hasCrashed = true;
        if (stopOnCrash) stop();
        if (options.minimize) studies.resume();
      },
    });

    function checkpoint(): void {
      latest = progress();
      state.execs = start.execs + latest.execs;
      state.seconds = start.seconds + latest.seconds;
      state.edges = latest.isLoading ? Math.max(start.edges, latest.edges) : latest.edges;
      const elapsed = state.seconds - before.seconds;
      state.execsPerSecond = elapsed > 0 ? Math.round((state.execs - before.execs) / elapsed) : 0;
      const now = {
        seconds: Number(state.seconds.toFixed(3)),
        execs: state.execs,
        edges: state.edges,
      };
      state.history = extendHistory(state.history, now);
      state.workers = sources.find(({ workers }) => workers)?.workers!();
      corpusSize = corpusPaths.length + intake.added();
      workshop.save();
    }

    /** Each source's finds go to the other. */
    const harvestFor = (own: number): typeof intake => ({
      ...intake,
      find(input) {
        if (!intake.find(input)) return false;
        sources.forEach((source, index) => index !== own && source.share(input));
        return true;
      },
    });
    if (options.cluster) {
      const { coordinate } = await import('../cluster/coordinator.js');
      const { cluster, onNotice } = options;
      const shared = { ...settings, cluster, workshop, onNotice };
      sources.push(await coordinate(shared, harvestFor(0)));
    }
    if (options.jobs > 0) {
      const local = { ...settings, runs, stopOnCrash, jobs: options.jobs, scratch: folder.scratch };
      sources.push(startJobs(local, harvestFor(sources.length)));
    }

    if (signal.aborted || errors.length > 0) stop();
    signal.addEventListener('abort', stop);
    const ticker = setInterval(() => {
      try {
        if (errors.length > 0) return;
        checkpoint();
        if (options.cluster && latest.execs >= runs) stop();
        if (options.minimize) studies.resume();
        options.onTick();
      } catch (error) {
        fail(error);
      }
    }, TICK_MS);
    await Promise.all(sources.map(({ done }) => done.then(stop, fail)));
    clearInterval(ticker);
    signal.removeEventListener('abort', stop);
    await intake.drain();
    if (errors.length > 0) throw errors[0];
    checkpoint();
    const bugs = register.findings.filter(isLive).length;
    const madeProgress = state.edges > start.edges || bugs > start.bugs;
    return { execs: latest.execs, seconds: latest.seconds, madeProgress, hasCrashed };
  }

  async function finish(graceMs: number): Promise<void> {
    await studies.finish(options.minimize ? graceMs : 0, signal);
    if (errors.length > 0) throw errors[0];
    if (!(stopOnCrash && hasCrashed)) {
      const execs = state.execs - before.execs;
      const corpus = listInputs(folder.corpora);
      state.warnings = [
        ...warnOfProgress({ ...latest, execs }, corpusSize),
        ...(await warnOfInstability(target, corpus, folder.scratch)),
      ];
    }
    state.workers = undefined;
    workshop.save();
    const { renderHtml } = await import('../report/html/page.js');
    const report = { ...status(), elapsedSeconds: state.seconds };
    writeAtomically(folder, join(folder.path, 'report.html'), renderHtml(report));
  }

  return {
    ...{ folder, target, rechecked: workshop.rechecked, status, fuzz, finish },
    wasHit: ({ bug }) => register.hitIds.has(bug.id),
    async close() {
      await studies.finish(0);
      await workshop.close();
    },
  };
}

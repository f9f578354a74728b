// One target's campaign: its turns at fuzzing, their counters, and the report at the end.
import { basename, join } from 'node:path';
import { listInputs } from '../os/files.js';
import type { Report } from '../report/report.js';
import { writeAtomically, type Folder } from '../store/folder.js';
import { openSession, type Session, type SessionOptions } from '../store/session.js';
import { extendHistory, type WorkerStatus } from '../store/state.js';
import type { Switches } from '../target/options.js';
import { noteIgnoredOptions } from '../target/sanitizer-options.js';
import { isLive, type Finding } from '../triage/bugs/finding.js';
import { startMonitor } from './health/monitor.js';
import { acceptedInputs, explainUnfinished, type Figures } from './health/progress.js';
import { warnOfAllocations, warnOfChecks, warnOfLengths, warnOfVariables } from './health/setup.js';
import { NO_PROGRESS, startJobs, sumProgress } from './jobs/jobs.js';
import type { Progress } from './jobs/messages.js';
import { startMinimizerQueue } from './minimizer-queue.js';
import { createResultHandler, createTriageQueue } from './result-handler.js';
import { readSeeds } from './seeds.js';
import type { RunningSource, Source } from './source.js';
import { startUninitializedCheck } from './uninitialized.js';

const TICK_MS = 500;
const SOURCE_FILE = /\.(c|cc|cpp|cxx|c\+\+)$/;
/** A source of work that has run nothing after this long is warned about. */
const IDLE_SECONDS = 20;
/** A run can be stuck once it has had this many executions or seconds, if it misses this many edges. */
const STUCK = { execs: 10_000, seconds: 5, missedEdges: 3 };

export interface CampaignOptions extends SessionOptions {
  jobs: number;
  maxLength?: number;
  stopOnCrash: boolean;
  switches: Switches<'loop'>;
  minimize: boolean;
  /** Whether to find where the run is stuck when it ends. */
  blockers: boolean;
  /** Seed files, besides the folder's own corpus. */
  seedPaths: string[];
  dictionary: Uint8Array[];
  /** What was found wrong while the options were read. */
  warnings: string[];
  /** These fuzz beside this machine's own jobs. */
  sources: Source[];
  /** Ends the run early, in good order. */
  signal: AbortSignal;
  /** Called twice a second, once all that `status` counts is on disk. */
  onTick(): void;
  /** Something that the user should know, and that does not end the run. */
  onNotice(text: string): void;
}

/** The budget of one turn at fuzzing. Either limit may be Infinity. */
export interface TurnBudget {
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

export interface Campaign extends Pick<Session, 'target' | 'rechecked' | 'close'> {
  folder: Folder;
  /**
   * `execs` counts all runs, while `execsPerSecond` and `elapsedSeconds` describe this run alone.
   */
  status(): Status;
  wasHit(finding: Finding): boolean;
  fuzz(stretch: TurnBudget): Promise<Outcome>;
  /** Lets the check for uninitialised memory catch up. This comes before `finish`. */
  finishChecking(endedAtBug: boolean): Promise<void>;
  /** Gives minimising this long, and writes the report. `endedAtBug` tells of any target's bug. */
  finish(graceMs: number, endedAtBug: boolean): Promise<void>;
}

export async function openCampaign(options: CampaignOptions): Promise<Campaign> {
  const { signal, stopOnCrash, switches, dictionary } = options;
  const session = await openSession(options);
  const { folder, state, target, bugStore, replayer } = session;
  const before = { execs: state.execs, seconds: state.seconds };
  let corpusSize = listInputs(folder.corpora).length;
  /** These hold the current turn, and all of this run's earlier turns together. */
  let [latest, earlier] = [NO_PROGRESS, NO_PROGRESS];
  let sources: RunningSource[] = [];
  state.blockers = undefined;
  let hasVariety = false;
  let untested: string | undefined;
  // A campaign that has reached an edge has finished an input.
  const wasTested = state.untested === undefined && state.edges > 0;
  let hasCrashed = false;
  const errors: unknown[] = [];
  let stop = (): void => {};

  function fail(error: unknown): void {
    errors.push(error);
    stop();
  }

  const canReplayUses = (): boolean => check.canReplayUses();
  const minimizer = startMinimizerQueue(
    { bugStore, replayer, timeoutMs: target.timeoutMs, canReplayUses },
    fail,
  );
  const { operands, compilerFlags } = options.request;
  const monitor = startMonitor({
    session,
    hasPrebuiltCode:
      operands.some((path) => !SOURCE_FILE.test(path)) ||
      compilerFlags.some((flag) => /^-(L|Wl,|l(?!m$))/.test(flag)),
    hasWorkers: options.sources.length > 0,
    onNotice: options.onNotice,
    onError: fail,
  });
  const warn = (text: string): void => monitor.add({ [text]: text });
  options.warnings.forEach(warn);
  for (const note of noteIgnoredOptions(target.sanitizer)) options.onNotice(note);
  monitor.add({
    ...warnOfChecks(target),
    ...warnOfAllocations(target),
    ...warnOfVariables(process.env),
  });

  const triage = createTriageQueue({
    session,
    isHurried: () => signal.aborted,
    onNotice: options.onNotice,
    onCrash() {
      hasCrashed = true;
      if (stopOnCrash) stop();
      if (options.minimize) minimizer.resume();
    },
  });
  const check = startUninitializedCheck({
    ...options,
    session,
    triage,
    onWarning: warn,
    onError: fail,
  });
  const noteCheck = (): void => void (state.uninitialized = check.status(figures().checkedExecs));
  noteCheck();

  function figures(): Figures {
    return {
      ...sumProgress([earlier, latest]),
      seconds: state.seconds - before.seconds,
      corpusSize,
      // Workers send only what the corpus lacks.
      hasVariety: hasVariety || (options.sources.length > 0 && corpusSize > 1),
    };
  }

  /** Says why the first source that has run no input has not. */
  const explainIdleness = (): string | undefined =>
    sources.find((it) => it.explainIdleness && it.progress().execs === 0)?.explainIdleness!();

  function explainUntested(): string | undefined {
    const all = figures();
    if (acceptedInputs(all) > 0) return undefined;
    const stopped = signal.aborted
      ? 'The run was stopped before its first input ended.'
      : 'The time ran out before its first input ended. Give a longer --time.';
    const idle = options.jobs === 0 ? explainIdleness() : undefined;
    const cause = all.counts.ran > 0 ? explainUnfinished(all, target) : (idle ?? stopped);
    return `No input finished, so nothing was tested. ${cause}`;
  }

  function reviewHealth(): void {
    const all = figures();
    if (acceptedInputs(all) > 0) state.untested = undefined;
    monitor.watch(all);
    const unstarted = all.execs === 0 && 'No input has ended yet. Check how the target starts.';
    monitor.add({
      idle: latest.seconds >= IDLE_SECONDS && (explainIdleness() ?? unstarted),
      dictionary:
        all.hasCustomMutator === true &&
        dictionary.length > 0 &&
        'The dictionary is not used, since the target has its own mutator. Put the words in that.',
    });
  }

  function status(): Status {
    const { execs, execsPerSecond, edges, history, warnings, workers, blockers } = state;
    return {
      name: basename(folder.path),
      unit: 'exec',
      findings: [...bugStore.findings],
      execs,
      execsPerSecond,
      edges,
      corpusSize,
      history,
      warnings,
      untested: untested === undefined ? [] : [untested],
      workers,
      blockers,
      uninitialized: state.uninitialized,
      elapsedSeconds: Number((state.seconds - before.seconds).toFixed(3)),
      idleSeconds: Math.max(state.seconds - state.lastFindSeconds, 0),
    };
  }

  async function fuzz({ seed, runs, seconds }: TurnBudget): Promise<Outcome> {
    const start = { ...state, bugs: bugStore.findings.filter(isLive).length };
    const corpusPaths = listInputs(folder.corpora);
    const seedPaths = [...corpusPaths, ...options.seedPaths];
    const seeds = readSeeds(seedPaths, options.maxLength);
    monitor.add(warnOfLengths(seedPaths, dictionary, seeds.maxLength));
    const settings = { target, seed, seconds, switches, dictionary, ...seeds };
    [earlier, latest, sources] = [sumProgress([earlier, latest]), NO_PROGRESS, []];
    const progress = (): Progress => sumProgress(sources.map((source) => source.progress()));
    stop = () => sources.forEach((source) => source.stop());

    check.addEntries(seeds.seeds);
    const results = createResultHandler(session, triage, (input) => {
      state.lastFindSeconds = start.seconds + progress().seconds;
      check.addEntries([input]);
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
      corpusSize = corpusPaths.length + results.added();
      reviewHealth();
      noteCheck();
      session.save();
    }

    /** Each source's finds are passed on to the other sources. */
    const sinkFor = (own: number): typeof results => ({
      ...results,
      mutants: check.mutantSink(),
      find(input) {
        hasVariety ||= input.length > 0;
        if (!results.find(input)) return false;
        sources.forEach((source, index) => index !== own && source.share(input));
        return true;
      },
    });
    const work = {
      ...settings,
      session,
      second: check.target,
      onNotice: options.onNotice,
      onWarning: warn,
    };
    for (const start of options.sources) sources.push(await start(work, sinkFor(sources.length)));
    if (options.jobs > 0) {
      const local = { ...settings, runs, stopOnCrash, jobs: options.jobs, scratch: folder.scratch };
      sources.push(startJobs(local, sinkFor(sources.length)));
    }

    // The second build may have found a bug since the last turn.
    if (signal.aborted || errors.length > 0 || (stopOnCrash && hasCrashed)) stop();
    signal.addEventListener('abort', stop);
    const ticker = setInterval(() => {
      try {
        if (errors.length > 0) return;
        checkpoint();
        if (options.sources.length > 0 && latest.execs >= runs) stop();
        if (options.minimize) minimizer.resume();
        options.onTick();
      } catch (error) {
        fail(error);
      }
    }, TICK_MS);
    await Promise.all(sources.map(({ done }) => done.then(stop, fail)));
    clearInterval(ticker);
    signal.removeEventListener('abort', stop);
    await triage.drain();
    if (errors.length > 0) throw errors[0];
    checkpoint();
    const bugs = bugStore.findings.filter(isLive).length;
    const madeProgress = state.edges > start.edges || bugs > start.bugs;
    return { execs: latest.execs, seconds: latest.seconds, madeProgress, hasCrashed };
  }

  function mayBeStuck(): boolean {
    const { execs, seconds } = figures();
    const hasTried = execs >= STUCK.execs || seconds >= STUCK.seconds;
    return hasTried && !latest.isLoading && latest.allEdges - latest.edges >= STUCK.missedEdges;
  }

  async function finishChecking(endedAtBug: boolean): Promise<void> {
    // A run that tested nothing has nothing to check, unless its crashes come of a use.
    if (!hasCrashed && explainUntested() !== undefined) await check.close();
    else await check.finish(figures().seconds, endedAtBug);
    await triage.drain();
    noteCheck();
  }

  async function finish(graceMs: number, endedAtBug: boolean): Promise<void> {
    await minimizer.finish(options.minimize ? graceMs : 0, signal);
    // A run that stopped at its first bug was not meant to get far.
    untested = endedAtBug ? undefined : explainUntested();
    await monitor.finish(endedAtBug ? undefined : figures());
    if (errors.length > 0) throw errors[0];
    if (untested !== undefined) monitor.add({ fate: false, idle: false });
    if (options.blockers && !endedAtBug && untested === undefined && mayBeStuck()) {
      session.save();
      const { findCampaignBlockers } = await import('./blockers.js');
      state.blockers = await findCampaignBlockers(session, figures().seconds);
    }
    state.untested = wasTested ? undefined : untested;
    // The folder's earlier runs still count, so it records this one as a warning.
    const warnings = state.warnings;
    if (wasTested && untested !== undefined)
      state.warnings = [...warnings, `In the last run: ${untested}`];
    state.workers = undefined;
    session.save();
    state.warnings = warnings;
    const { renderHtml } = await import('../report/html/page.js');
    const report = { ...status(), elapsedSeconds: state.seconds };
    writeAtomically(folder, join(folder.path, 'report.html'), renderHtml(report));
  }

  return {
    folder,
    target,
    rechecked: session.rechecked,
    status,
    fuzz,
    finishChecking,
    finish,
    wasHit: ({ bug }) => bugStore.hitIds.has(bug.id),
    async close() {
      await check.close();
      await minimizer.finish(0);
      await monitor.finish();
      await session.close();
    },
  };
}

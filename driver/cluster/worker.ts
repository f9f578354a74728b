// `cup-fuzz worker`: takes slices from any campaign. A slice is only a lease. The fuzzing itself
// goes on from one slice to the next, and for as long as Redis is away.
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { UserError } from '../os/errors.js';
import { counted } from '../text/numbers.js';
import type { ClusterAddress } from './address.js';
import { fetchBlob, script } from './blobs.js';
import { connect, within, type Connection } from './connection.js';
import { createCorpusSync, type CorpusSync } from './corpus-sync.js';
import {
  KEYS,
  LIFE_SECONDS,
  LIMITS,
  SLICE_QUEUE,
  parseMessage,
  runSchema,
  settingsSchema,
  sliceSchema,
  type ClusterSettings,
  type Run,
  type Slice,
} from './protocol.js';
import { openWorkFolder, type WorkFolder } from './work-folder.js';
import {
  startWorkerSession,
  type WorkerSession,
  type WorkerSessionOptions,
} from './worker-session.js';

const TICK_MS = 1000;
const POLL_MS = 50;
const LAST_FINDS_MS = 5000;
/** While Redis answers, a session ends when it has had no slice for this long. */
const UNLEASED_MS = 10_000;
/** A worker that cannot use a slice waits this long, so that the others get theirs. */
const REFUSAL_MS = 2000;
const REMEMBERED_CORPORA = 8;

export interface WorkerOptions {
  cluster: ClusterAddress;
  /** The worker's own folder. */
  directory: string;
  jobs: number;
  signal: AbortSignal;
  onNotice(text: string): void;
}

async function serve(
  connection: Connection,
  workFolder: WorkFolder,
  { jobs, signal, onNotice }: WorkerOptions,
): Promise<void> {
  const { redis } = connection;
  const corpora = new Map<string, CorpusSync>();
  const refusedRuns = new Set<string>();
  /** A session that has ended stays here until its last counts are in Redis. */
  const unreported = new Set<WorkerSession>();
  let session: WorkerSession | undefined;
  let [deadline, leasedAt] = [Infinity, 0];
  let settingsHash: string | undefined;
  let failure: unknown;
  const isLeaving = (): boolean => signal.aborted || failure !== undefined;

  /** The ticks and the slices take turns at Redis, and at starting a session. */
  const inTurn = pLimit(1);

  async function readRun({ campaign }: Slice): Promise<Run | undefined> {
    return parseMessage(
      runSchema,
      await script(redis, 'getLimited', [KEYS.run(campaign)], [LIMITS.runBytes]),
    );
  }

  const deadlineOf = ({ secondsLeft }: Run): number =>
    performance.now() + (secondsLeft ?? Infinity) * 1000;

  async function endSession(): Promise<void> {
    const ending = session;
    if (!ending) return;
    await ending.stop();
    if (session !== ending) return;
    session = undefined;
    workFolder.outbox.recheckCrashes();
    const { progress, refusal } = ending.report();
    if (refusal) refusedRuns.add(ending.slice.run);
    const { name } = ending.settings;
    onNotice(
      refusal
        ? `Cannot fuzz ${name}: ${refusal}`
        : `Left ${name} after ${counted(progress.execs, 'exec')}.`,
    );
  }

  function corpusFor(campaign: string, maxLength: number): CorpusSync {
    const key = `${campaign} ${maxLength}`;
    const corpus = corpora.get(key) ?? createCorpusSync(campaign, maxLength);
    corpora.delete(key);
    if (corpora.size === REMEMBERED_CORPORA) corpora.delete([...corpora.keys()][0]);
    corpora.set(key, corpus);
    return corpus;
  }

  async function fetchSecond({ second }: ClusterSettings): Promise<WorkerSessionOptions['second']> {
    if (!second) return undefined;
    const binary = await workFolder.program(redis, second.binary);
    const modules =
      second.modules && (await fetchBlob(redis, second.modules.blob, LIMITS.binaryBytes));
    if (binary && (modules || !second.modules)) return { binary, modules };
    onNotice("A campaign's second build is missing from Redis, so only its fast build is run.");
    return undefined;
  }

  async function beginSession(slice: Slice, run: Run): Promise<void> {
    const settings = parseMessage(
      settingsSchema,
      await fetchBlob(redis, run.settings, LIMITS.settingsBytes),
    );
    const binary = settings && (await workFolder.program(redis, settings.binary));
    const tracer = settings && (await workFolder.program(redis, settings.tracer));
    const data = settings?.data && (await fetchBlob(redis, settings.data.blob, LIMITS.dataBytes));
    const modules =
      settings?.modules && (await fetchBlob(redis, settings.modules.blob, LIMITS.binaryBytes));
    if (
      !settings ||
      !binary ||
      !tracer ||
      (settings.data && !data) ||
      (settings.modules && !modules)
    )
      return onNotice(
        "A campaign's target is missing from Redis, or is not what its hash says. It is skipped.",
      );
    const second = await fetchSecond(settings);
    const corpus = corpusFor(slice.campaign, settings.maxLength);
    await corpus.sync(redis, () => {});
    await endSession();
    if (isLeaving()) return;
    [deadline, leasedAt, settingsHash] = [deadlineOf(run), performance.now(), run.settings];
    try {
      session = startWorkerSession({
        slice,
        settings,
        binary,
        tracer,
        data,
        modules,
        second,
        onNotice,
        corpus,
        workFolder,
        jobs,
      });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      refusedRuns.add(slice.run);
      return onNotice(`Cannot fuzz ${settings.name}: ${error.message}`);
    }
    unreported.add(session);
    workFolder.outbox.recheckCrashes();
    onNotice(
      `Fuzzing ${settings.name} with ${counted(jobs, 'job')}, from ${counted(corpus.inputs().length, 'input')}.`,
    );
  }

  /** Returns for how many seconds to hold the slice, or null if this worker cannot use it. */
  async function accept(slice: Slice): Promise<number | null> {
    const run = await readRun(slice);
    if (run?.run !== slice.run || run.secondsLeft === 0) return 0;
    if (session?.slice.run !== slice.run && !refusedRuns.has(slice.run))
      await beginSession(slice, run);
    return session?.slice.run === slice.run ? run.sliceSeconds : null;
  }

  async function takeSlice(data: unknown): Promise<void> {
    const slice = sliceSchema.safeParse(data).data;
    if (!slice)
      onNotice('A slice was malformed, or of another version of cup-fuzz. It is skipped.');
    let seconds: number | null = null;
    if (slice)
      await inTurn(() => connection.attempt(async () => (seconds = await accept(slice)))).catch(
        (error: unknown) => (failure = error),
      );
    if (seconds === null) return sleep(REFUSAL_MS, undefined, { ref: false });
    const end = performance.now() + seconds * 1000;
    while (performance.now() < end && session?.slice.run === slice!.run) {
      leasedAt = performance.now();
      await sleep(POLL_MS);
    }
  }

  async function tick(): Promise<void> {
    // The reports are taken first, so that no session is said to be done before its finds have been
    // sent.
    const reports = [...unreported].map((it) => [it, it.report()] as const);
    await workFolder.outbox.deliver(connection);
    const current = session;
    if (current) {
      await current.corpus.sync(redis, current.share);
      const run = await readRun(current.slice);
      // A missing run means that Redis has lost its data, or that the coordinator has died. If it
      // has died, no more slices come.
      // New settings bring the second build or another library, and need a new session.
      const isSame = run?.run === current.slice.run && run.settings === settingsHash;
      if (run) deadline = isSame ? deadlineOf(run) : 0;
    }
    for (const [reported, report] of reports) {
      const key = KEYS.progress(reported.slice.run);
      await redis
        .multi()
        .hset(key, reported.id, JSON.stringify(report))
        .expire(key, LIFE_SECONDS.blob)
        .exec();
      if (report.isDone) unreported.delete(reported);
    }
  }

  connection.consume(SLICE_QUEUE, takeSlice);
  let isTicking = false;
  for (let nextTick = 0; !isLeaving(); await sleep(POLL_MS)) {
    const now = performance.now();
    // A Redis that does not answer counts as away, so the session goes on without a slice.
    if (isTicking && now > nextTick) leasedAt = now;
    if (session && (now >= deadline || now - leasedAt > UNLEASED_MS || session.report().isDone)) {
      await endSession();
      nextTick = 0;
    }
    if (isTicking || now < nextTick) continue;
    [isTicking, nextTick] = [true, now + TICK_MS];
    inTurn(() => connection.attempt(tick))
      .then(
        (isThere) => {
          if (isThere) return;
          leasedAt = performance.now();
          workFolder.outbox.recheckCrashes();
        },
        (error: unknown) => (failure = error),
      )
      .finally(() => (isTicking = false));
  }
  await endSession();
  await within(
    LAST_FINDS_MS,
    inTurn(() => connection.attempt(tick)),
  );
  if (failure !== undefined) throw failure;
}

export async function runWorker(options: WorkerOptions): Promise<void> {
  const workFolder = await openWorkFolder(options.directory, options.cluster);
  try {
    const connection = await connect(options.cluster, options.onNotice);
    for (const warning of connection.warnings) options.onNotice(`Warning: ${warning}`);
    options.onNotice(
      `Waiting for campaigns at ${options.cluster.shown}, and running the binaries that they send.`,
    );
    await serve(connection, workFolder, options).finally(connection.close);
  } finally {
    workFolder.close();
  }
}

// `cup-fuzz worker`: takes slices from any campaign. A slice is only a lease. The fuzzing itself goes
// on from one slice to the next, and for as long as Redis is away.
import { setTimeout as sleep } from 'node:timers/promises';
import { counted } from '../report/words.js';
import type { ClusterAddress } from './address.js';
import { createExchange, type Exchange } from './exchange.js';
import { openHome, type Home } from './home.js';
import { openLink, within, type Link } from './link.js';
import { KEYS, LIFE_SECONDS, LIMITS, SLICE_QUEUE, parseMessage } from './protocol.js';
import { runSchema, settingsSchema, sliceSchema, type Run, type Slice } from './protocol.js';
import { startSpell, type Spell } from './spell.js';
import { fetchBlob, script } from './store.js';

const TICK_MS = 1000;
const POLL_MS = 50;
const FAREWELL_MS = 5000;
/** With Redis there, a spell ends when it has had no slice for this long. */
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
  link: Link,
  home: Home,
  { jobs, signal, onNotice }: WorkerOptions,
): Promise<void> {
  const { redis } = link;
  const exchanges = new Map<string, Exchange>();
  const refusedRuns = new Set<string>();
  /** Those that have ended stay until their last counts are in Redis. */
  const unreported = new Set<Spell>();
  let spell: Spell | undefined;
  let [deadline, leasedAt] = [Infinity, 0];
  let turn = Promise.resolve();
  let failure: unknown;
  const isLeaving = (): boolean => signal.aborted || failure !== undefined;

  /** The ticks and the slices take turns at Redis, and at starting a spell. */
  function inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = turn.then(task);
    turn = result.then(
      () => {},
      () => {},
    );
    return result;
  }

  async function readRun({ campaign }: Slice): Promise<Run | undefined> {
    return parseMessage(
      runSchema,
      await script(redis, 'getLimited', [KEYS.run(campaign)], [LIMITS.runBytes]),
    );
  }

  const deadlineOf = ({ secondsLeft }: Run): number =>
    performance.now() + (secondsLeft ?? Infinity) * 1000;

  async function endSpell(): Promise<void> {
    const ending = spell;
    if (!ending) return;
    await ending.stop();
    if (spell !== ending) return;
    spell = undefined;
    home.outbox.doubt();
    const { progress, refusal } = ending.report();
    if (refusal) refusedRuns.add(ending.slice.run);
    const { name } = ending.settings;
    onNotice(
      refusal
        ? `Cannot fuzz ${name}: ${refusal}`
        : `Left ${name} after ${counted(progress.execs, 'exec')}.`,
    );
  }

  function exchangeFor(campaign: string, maxLength: number): Exchange {
    const key = `${campaign} ${maxLength}`;
    const exchange = exchanges.get(key) ?? createExchange(campaign, maxLength);
    exchanges.delete(key);
    if (exchanges.size === REMEMBERED_CORPORA) exchanges.delete([...exchanges.keys()][0]);
    exchanges.set(key, exchange);
    return exchange;
  }

  async function beginSpell(slice: Slice, run: Run): Promise<void> {
    const settings = parseMessage(
      settingsSchema,
      await fetchBlob(redis, run.settings, LIMITS.settingsBytes),
    );
    const binary = settings && (await home.program(redis, settings.binary));
    const tracer = settings && (await home.program(redis, settings.tracer));
    if (!settings || !binary || !tracer)
      return onNotice(
        "A campaign's target is missing from Redis, or is not what its hash says. It is skipped.",
      );
    const exchange = exchangeFor(slice.campaign, settings.maxLength);
    await exchange.sync(redis, () => {});
    await endSpell();
    if (isLeaving()) return;
    [deadline, leasedAt] = [deadlineOf(run), performance.now()];
    spell = startSpell({ slice, settings, binary, tracer, exchange, home, jobs });
    unreported.add(spell);
    home.outbox.doubt();
    onNotice(
      `Fuzzing ${settings.name} with ${counted(jobs, 'job')}, from ${counted(exchange.inputs().length, 'input')}.`,
    );
  }

  /** Returns for how many seconds to hold the slice, or null if this worker cannot use it. */
  async function accept(slice: Slice): Promise<number | null> {
    const run = await readRun(slice);
    if (run?.run !== slice.run || run.secondsLeft === 0) return 0;
    if (spell?.slice.run !== slice.run && !refusedRuns.has(slice.run)) await beginSpell(slice, run);
    return spell?.slice.run === slice.run ? run.sliceSeconds : null;
  }

  async function takeSlice(data: unknown): Promise<void> {
    const slice = sliceSchema.safeParse(data).data;
    if (!slice)
      onNotice('A slice was malformed, or of another version of cup-fuzz. It is skipped.');
    let seconds: number | null = null;
    if (slice)
      await inTurn(() => link.attempt(async () => (seconds = await accept(slice)))).catch(
        (error: unknown) => (failure = error),
      );
    if (seconds === null) return sleep(REFUSAL_MS, undefined, { ref: false });
    const end = performance.now() + seconds * 1000;
    while (performance.now() < end && spell?.slice.run === slice!.run) {
      leasedAt = performance.now();
      await sleep(POLL_MS);
    }
  }

  async function tick(): Promise<void> {
    // Taken first, so that no spell is said to be done before its finds have been sent.
    const reports = [...unreported].map((it) => [it, it.report()] as const);
    await home.outbox.deliver(link);
    const current = spell;
    if (current) {
      await current.exchange.sync(redis, current.share);
      const run = await readRun(current.slice);
      // Without one, Redis has lost its data or the coordinator has died. The slices will tell.
      if (run) deadline = run.run === current.slice.run ? deadlineOf(run) : 0;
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

  link.consume(SLICE_QUEUE, takeSlice);
  let isTicking = false;
  for (let nextTick = 0; !isLeaving(); await sleep(POLL_MS)) {
    const now = performance.now();
    // A Redis that does not answer is away too.
    if (isTicking && now > nextTick) leasedAt = now;
    if (spell && (now >= deadline || now - leasedAt > UNLEASED_MS || spell.report().isDone)) {
      await endSpell();
      nextTick = 0;
    }
    if (isTicking || now < nextTick) continue;
    [isTicking, nextTick] = [true, now + TICK_MS];
    inTurn(() => link.attempt(tick))
      .then(
        (isThere) => {
          if (isThere) return;
          leasedAt = performance.now();
          home.outbox.doubt();
        },
        (error: unknown) => (failure = error),
      )
      .finally(() => (isTicking = false));
  }
  await endSpell();
  await within(
    FAREWELL_MS,
    inTurn(() => link.attempt(tick)),
  );
  if (failure !== undefined) throw failure;
}

export async function runWorker(options: WorkerOptions): Promise<void> {
  const home = await openHome(options.directory, options.cluster);
  try {
    const link = await openLink(options.cluster, options.onNotice);
    options.onNotice(
      `Waiting for campaigns at ${options.cluster.shown}, and running the binaries that they send.`,
    );
    await serve(link, home, options).finally(link.close);
  } finally {
    home.close();
  }
}

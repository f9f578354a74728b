// A campaign's side of the cluster: publishes the target, queues slices of time, and takes in what
// the workers find. If Redis loses its data, the coordinator writes all of it again.
import { readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ResultHandler } from '../campaign/result-handler.js';
import type { RunningSource, Work } from '../campaign/source.js';
import { UserError } from '../os/errors.js';
import { sha256 } from '../os/hash.js';
import { guessModules, keepModules } from '../target/keep-modules.js';
import { sanitizerCommandPrefix } from '../target/sanitizer-options.js';
import type { Target } from '../target/target.js';
import { NOWHERE, isWithin } from '../target/view.js';
import { ensureTracer } from '../toolchain/build-tracer.js';
import type { ClusterAddress } from './address.js';
import { publishBlob, script, toBlob, type Blob } from './blobs.js';
import { connect, within } from './connection.js';
import { createCorpusSync } from './corpus-sync.js';
import { createCrashReceiver } from './crash-receiver.js';
import { packDataFiles } from './data-files.js';
import { packModules, readIndexText } from './modules.js';
import {
  ALLOCATIONS_VERSION,
  CLUSTER_VERSION,
  EXTENDED_VERSION,
  ID,
  KEYS,
  LIFE_SECONDS,
  LIMITS,
  MODULES_VERSION,
  SLICE_QUEUE,
  crashQueueOf,
  newId,
  parseMessage,
  progressSchema,
  toBase64,
  type ClusterSettings,
  type Run,
} from './protocol.js';
import { createWorkerTable } from './worker-table.js';

const TICK_MS = 1000;
const LAST_TICK_MS = 100;
/**
 * How long the end waits for the workers' last finds. It covers the lease of a killed coordinator.
 */
const LAST_FINDS_MS = 15_000;
/** A worker may change campaigns after each slice, and then loads a corpus; so slices grow. */
const SLICE = { leastSeconds: 5, mostSeconds: 300, partOfElapsed: 1 / 8, spare: 4 };

function versionFor({ target, switches }: Work): number {
  if (target.failAllocations) return ALLOCATIONS_VERSION;
  if (target.modules) return MODULES_VERSION;
  const isExtended =
    switches.onlyAscii ||
    target.surroundings?.files.length ||
    target.sanitizer?.leakPatterns.length ||
    sanitizerCommandPrefix().length;
  return isExtended ? EXTENDED_VERSION : CLUSTER_VERSION;
}

interface Shipment {
  /** The binary, the tracer, the settings that name the others, and any data files and libraries. */
  blobs: Blob[];
  settings: string;
  /** The hash by which workers say which build crashed. */
  build: string;
  /** The index of the libraries that it holds. */
  index: string;
  hasSecond: boolean;
}

/** Workers do without a second build that is too large to send. */
function packSecond(target: Target | undefined): {
  blobs: Blob[];
  settings?: ClusterSettings['second'];
} {
  if (!target || statSync(target.binary).size > LIMITS.binaryBytes) return { blobs: [] };
  const { timeoutMs, memoryLimitMb, sanitizer, modules: folder, surroundings = NOWHERE } = target;
  if (folder) keepModules(target, guessModules(target));
  const binary = toBlob(readFileSync(target.binary));
  const modules = folder === undefined ? undefined : packModules(folder, readIndexText(folder));
  return {
    blobs: modules ? [binary, modules.blob] : [binary],
    settings: {
      binary: binary.hash,
      program: surroundings.program,
      timeoutMs,
      memoryLimitMb,
      sanitizer,
      modules: modules && { blob: modules.blob.hash, entries: modules.entries },
    },
  };
}

async function makeShipment(options: Work): Promise<Shipment> {
  const { maxLength, switches, dictionary, session } = options;
  const { binary: path, modules: folder, surroundings, ...target } = options.target;
  const { directory, program, files, argumentPaths } = surroundings ?? NOWHERE;
  const data = files.length > 0 ? packDataFiles(files) : undefined;
  // An argument that names any other file keeps its path, and each worker must have that file.
  const shipped = argumentPaths.filter((path) => files.some((file) => isWithin(path, file)));
  const [binary, tracer] = [path, await ensureTracer()].map((it) => toBlob(readFileSync(it)));
  const index = readIndexText(folder);
  const modules = folder === undefined ? undefined : packModules(folder, index);
  const build = modules ? sha256(binary.hash + modules.blob.hash) : binary.hash;
  const second = packSecond(options.second());
  const message = {
    version: versionFor(options),
    name: basename(session.folder.path),
    target,
    maxLength,
    ...switches,
    binary: binary.hash,
    tracer: tracer.hash,
    dictionary: dictionary.map(toBase64),
    surroundings: { directory, program, argumentPaths: shipped },
    data: data && { blob: data.blob.hash, entries: data.entries },
    modules: modules && { blob: modules.blob.hash, entries: modules.entries, build },
    second: second.settings,
  };
  const settings = toBlob(Buffer.from(JSON.stringify(message)));
  if (binary.contents.length > LIMITS.binaryBytes)
    throw new UserError('A cluster takes a binary of up to 512 MiB. Build it with -g1.');
  if (settings.contents.length > LIMITS.settingsBytes)
    throw new UserError('A cluster takes dictionaries of up to 12 MiB. Give smaller ones.');
  const blobs = [binary, tracer, settings, ...[data, modules].flatMap((it) => it?.blob ?? [])];
  const hasSecond = options.second() !== undefined;
  return { blobs: [...blobs, ...second.blobs], settings: settings.hash, build, index, hasSecond };
}

export async function coordinate(
  cluster: ClusterAddress,
  options: Work,
  results: ResultHandler,
): Promise<RunningSource> {
  const { session, onNotice, onWarning } = options;
  if (options.target.modules) keepModules(options.target, guessModules(options.target));
  let shipment = await makeShipment(options);
  // The id is stored in the folder, so that a later run gets the finds that were too late for this
  // one.
  if (!ID.test(session.state.clusterId ?? '')) session.state.clusterId = newId();
  session.save();
  const [campaign, run] = [session.state.clusterId!, newId()];
  const connection = await connect(cluster, onNotice);
  connection.warnings.forEach(onWarning);
  const { redis } = connection;
  const corpus = createCorpusSync(campaign, options.maxLength);
  options.seeds.forEach(corpus.add);
  const workerTable = createWorkerTable(onWarning);
  const stopping = new AbortController();
  const errors: unknown[] = [];
  const startedAt = performance.now();
  let endedAt: number | undefined;
  let sliceCount = 0;
  const elapsed = (): number => ((endedAt ?? performance.now()) - startedAt) / 1000;

  function stop(): void {
    endedAt ??= performance.now();
    stopping.abort();
  }

  /** New settings bring the second build, or a library that the target has opened during the run. */
  async function refreshShipment(): Promise<void> {
    const hasSecond = options.second() !== undefined;
    if (
      readIndexText(options.target.modules) !== shipment.index ||
      hasSecond !== shipment.hasSecond
    )
      shipment = await makeShipment(options);
  }

  /** A worker may have crashed only because it lacked a library, which a replay here then keeps. */
  async function buildFor(input: Uint8Array): Promise<string> {
    if (options.target.modules) await session.replayer.replay({ input });
    await refreshShipment();
    return shipment.build;
  }

  function announce(): Promise<unknown> {
    const left = endedAt === undefined ? Math.max(options.seconds - elapsed(), 0) : 0;
    const grown = Math.max(SLICE.leastSeconds, elapsed() * SLICE.partOfElapsed);
    const message: Run = {
      run,
      settings: shipment.settings,
      secondsLeft: left === Infinity ? null : left,
      sliceSeconds: Math.min(grown, SLICE.mostSeconds),
    };
    return redis.set(KEYS.run(campaign), JSON.stringify(message), 'EX', LIFE_SECONDS.run);
  }

  async function gather(): Promise<void> {
    await corpus.sync(redis, results.find);
    const limits = [LIMITS.progressBytes, LIMITS.workers];
    for (const [session, text] of await script(
      redis,
      'hashLimited',
      [KEYS.progress(run)],
      limits,
    )) {
      const latest = parseMessage(progressSchema, text);
      if (latest) results.hits(workerTable.update(String(session), latest));
      if (!latest || latest.isDone) await redis.hdel(KEYS.progress(run), session);
    }
  }

  // BullMQ ignores a job whose id it still has, so this only replaces those that are used up.
  async function queueSlices(): Promise<void> {
    const count = 2 * workerTable.busy() + SLICE.spare;
    sliceCount = Math.max(sliceCount, count);
    const slices = Array.from({ length: count }, (_, index) => ({
      name: 'slice',
      data: { version: versionFor(options), campaign, run },
      opts: { jobId: `${run}-${index}`, removeOnComplete: true, removeOnFail: true },
    }));
    await connection.queue(SLICE_QUEUE).addBulk(slices);
  }

  async function tick(): Promise<void> {
    await refreshShipment();
    for (const blob of shipment.blobs) await publishBlob(redis, blob);
    await redis.set(KEYS.epoch(campaign), newId(), 'EX', LIFE_SECONDS.corpus, 'NX');
    for (const key of [KEYS.epoch, KEYS.inputs, KEYS.order])
      await redis.expire(key(campaign), LIFE_SECONDS.corpus);
    await gather();
    await announce();
    if (endedAt === undefined) await queueSlices();
  }

  /** Returns whether all that the workers have sent has been taken in. */
  async function awaitLastFinds(): Promise<boolean> {
    const crashes = connection.queue(crashQueueOf(campaign));
    const deadline = performance.now() + LAST_FINDS_MS;
    let isSettled = false;
    const step = async (): Promise<void> => {
      await announce();
      await gather();
      isSettled =
        workerTable.busy() === 0 && (await crashes.getJobCountByTypes('waiting', 'active')) === 0;
    };
    while (!isSettled && performance.now() < deadline && errors.length === 0) {
      if (!(await connection.attempt(step))) return false;
      if (!isSettled) await sleep(LAST_TICK_MS);
    }
    return (
      isSettled &&
      connection.attempt(async () => {
        await corpus.sync(redis, results.find);
        await redis.del(
          KEYS.epoch(campaign),
          KEYS.inputs(campaign),
          KEYS.order(campaign),
          KEYS.progress(run),
        );
        for (let index = 0; index < sliceCount; index++)
          await connection.queue(SLICE_QUEUE).remove(`${run}-${index}`);
      })
    );
  }

  async function keepTicking(): Promise<void> {
    while (endedAt === undefined) {
      await connection.attempt(tick);
      await sleep(TICK_MS, null, { signal: stopping.signal }).catch(() => {});
    }
  }

  async function serve(): Promise<void> {
    const fail = (error: unknown): void => (errors.push(error), stop());
    const receive = createCrashReceiver({
      connection,
      results,
      run,
      buildFor,
      elapsed,
      onNotice,
      fail,
    });
    connection.consume(crashQueueOf(campaign), receive);
    const clock = setInterval(() => elapsed() >= options.seconds && stop(), LAST_TICK_MS);
    const ticking = keepTicking().catch(fail);
    try {
      // This waits for the stop and not for the ticks, since a tick may be waiting for a Redis that
      // does not answer.
      await new Promise((done) => stopping.signal.addEventListener('abort', done));
      if (!(await within(LAST_FINDS_MS, ticking.then(awaitLastFinds))) && errors.length === 0)
        onNotice(
          'Some finds may still be with the workers. The next run on this folder takes them in.',
        );
    } finally {
      clearInterval(clock);
      await connection.close();
    }
    if (errors.length > 0) throw errors[0];
  }

  function explainIdleness(): string {
    if (workerTable.hasAny())
      return 'No worker reported an input. See what they printed, and whether Redis stayed up.';
    const upgrade =
      versionFor(options) === CLUSTER_VERSION
        ? ''
        : ' Older workers decline a run with --data, --only-ascii, ASAN_OPTIONS or shared libraries, so upgrade them.';
    return `No worker joined while Redis was up. Start one with: cup-fuzz worker --cluster ${cluster.shown}.${upgrade}`;
  }

  onNotice(`Workers can join with: cup-fuzz worker --cluster ${cluster.shown}`);
  return {
    stop,
    share: corpus.add,
    workers: workerTable.workers,
    explainIdleness,
    done: serve(),
    progress: () => ({ ...workerTable.progress(), seconds: elapsed() }),
  };
}

// Runs batches of inputs in the target, over shared memory.
import { UserError } from '../../os/errors.js';
import type { Target } from '../../target/target.js';
import { ANNEX, ANNEX_OFFSET, REQUEST, openAnnex, type Annex } from './annex.js';
import { createCounter, type InputCounts } from './counts.js';
import { createServerStarter } from './fork-point.js';
import { createInputHistory } from './input-history.js';
import {
  DATA_BYTES,
  EXTENSION,
  HEADER,
  LITERAL_BYTES,
  MAX_BATCH,
  MAX_WATCHED,
  MODE,
  PATH_SHIFT,
  PHASE,
  POPULARITY_PERIOD,
  POPULARITY_SLOTS,
  SEAL,
  SHARED,
  SLOT,
  extensionOf,
  readComparisons,
  readFailure,
  readFinds,
  type Comparison,
  type ComparisonFilter,
  type Failure,
  type Find,
} from './protocol.js';
import { POLL_MS } from './server.js';
import { createSharedMemory } from './system.js';

const MAX_SERVER_DEATHS_IN_A_ROW = 32;
const BATCH_REGROWTH = 1.1;
const LOST_BATCH_COST = 50_000_000;
const MAX_POLLS_AFTER_CANCEL = 20;
/** The server is given up when one input has taken this many time limits, and this much more. */
const UNRESPONSIVE = { timeouts: 3, extraMs: 5000 };
/** A new runner may take a minute to initialise, and as long again for lazy set-up. */
const MAX_SET_UP_POLLS = 120_000 / POLL_MS;

export interface ExecutorOptions {
  target: Target;
  maxLength: number;
  /** See `ServerOptions`. */
  scratch: string;
  /** The executor calls this while it waits for the target. Once true, it must stay true. */
  shouldStop(): boolean;
}

interface Rival {
  input: Uint8Array;
  features: readonly number[];
}

/** How to run a batch. */
export interface Batch<Watched extends Rival = Rival> {
  /** Bits of `MODE`. */
  mode?: number;
  /** One of the annex's `REQUEST`s. */
  request?: number;
  /** The batch ends once it has cost this much. */
  budget?: number;
  /** Marks the inputs that are shorter than this one, and have all its features. */
  rival?: Watched;
  /**
   * The arguments of the target's own mutators. The partner of a crossover is the start of the
   * workspace.
   */
  custom?: { seed: number; partnerSize: number };
  /** The batch tests the runner and not the target, so it is left out of the counts. */
  isCanary?: boolean;
  /** The runner is replaced first. A binary from an earlier release keeps its runner. */
  needsNewRunner?: boolean;
}

export interface Executor {
  /** `maxLength` bytes in which to make the next input. */
  readonly workspace: Uint8Array;
  readonly annex: Annex;
  /** Whether the user has asked for allocations to fail. */
  readonly failsAllocations: boolean;
  /** Whether the target has a harness, whose inputs share one process. */
  readonly hasHarness: boolean;
  /** Adds the start of the workspace to the batch. Returns whether there is room for another. */
  push(size: number, roomToGrow?: boolean): boolean;
  /** Runs the batch and starts an empty one. Returns how many inputs ran, from the first on. */
  run(batch?: Batch): number;

  // These describe the last batch, until the next `push`.
  outcome(slot: number): number;
  /** After `hashPaths`, a hash of the set of edges that the input reached, or 0 if there is none. */
  path(slot: number): number;
  cost(slot: number): number;
  size(slot: number): number;
  input(slot: number): Uint8Array;
  finds(): Map<number, Find[]>;
  failure(slot: number): Failure;
  /** The inputs that the same process ran before a failure, as far as they are remembered. */
  historyOf(slot: number): Uint8Array[];
  comparisons(isWanted?: ComparisonFilter): Comparison[];

  /** Asks for each input's `path` from now on. */
  hashPaths(): void;
  /** What has become of the inputs since the executor was opened. */
  counts(): InputCounts;
  edges(): number;
  /** How many edges the target has. */
  allEdges(): number;
  /** How many batches were lost because the target overwrote the shared memory. */
  corruptions(): number;
  /**
   * Records a feature in the driver's copy of the coverage, which is restored after such a loss.
   */
  secure(feature: number): void;
  /** See `Server`. */
  tidy(): void;
  /** About how many executions have had the feature. */
  timesReached(feature: number): number;
  /** The bits of `MODE` for the mutators that the target defines. */
  customModes(): number;
  /** The target's short strings, with zeros between. */
  literals(): Buffer;
  close(): Promise<void>;
}

export function openExecutor(options: ExecutorOptions): Executor {
  const { target, maxLength, shouldStop } = options;
  const { fd: sharedFd, memory, release } = createSharedMemory(ANNEX_OFFSET + ANNEX.bytes);
  const bytes = Buffer.from(memory);
  const header = new Uint32Array(memory, 0, HEADER.words);
  const slots = new Uint32Array(memory, SHARED.slots, MAX_BATCH * SLOT.words);
  const data = new Uint8Array(memory, SHARED.data, DATA_BYTES);
  const watched = new Uint32Array(memory, SHARED.watched, MAX_WATCHED);
  const popularity = new Uint32Array(memory, SHARED.popularity, POPULARITY_SLOTS);
  // The driver keeps its own copy of the inputs' offsets, which the target cannot overwrite.
  const offsets = new Uint32Array(MAX_BATCH + 1).fill(maxLength);
  const extension = extensionOf(memory);
  const annex = openAnnex(bytes);
  const history = createInputHistory();
  const counter = createCounter(memory, target);
  const slotBytes = new Uint8Array(memory, SHARED.slots, slots.byteLength);
  const settings = Object.entries({
    seal: SEAL,
    timeoutMs: target.timeoutMs,
    memoryLimitMb: target.memoryLimitMb,
    detectLeaks: Number(target.detectLeaks === true),
    allowsExit: Number(target.detectExit === false),
    inputOnStdin: Number(target.inputMode === 'stdin'),
    maxLength,
  }).map(([name, value]) => [HEADER[name as keyof typeof HEADER], value]);
  let count = 0;
  let corruptions = 0;
  let wantsPaths = 0;
  /**
   * Batches are smaller after a corruption, so that fewer harmless inputs are lost with the next.
   */
  let batchLimit = MAX_BATCH;

  for (const [word, value] of settings) header[word] = value;
  const start = createServerStarter({ ...options, sharedFd }, header);
  let server = start();
  let [allEdges, edgeLimit] = [header[HEADER.allEdges], header[HEADER.edgeLimit]];
  // The pages of edges that do not exist are never touched.
  const securedBuckets = new Uint8Array(SHARED.data - SHARED.buckets);

  /** Has the server run the batch. Returns false if the server has died or stopped responding. */
  function exchange(): boolean {
    // This counts polls and not time, so that a suspended machine does not look like a stuck
    // server.
    const maxIdlePolls =
      (UNRESPONSIVE.timeouts * target.timeoutMs + UNRESPONSIVE.extraMs) / POLL_MS;
    let [furthest, idlePolls, setUpPolls] = [0, 0, MAX_SET_UP_POLLS];
    server?.send();
    for (
      let patience = MAX_POLLS_AFTER_CANCEL;
      server && patience > 0 && idlePolls < maxIdlePolls;
    ) {
      const reply = server.receive();
      if (reply !== 'waiting') return reply === 'received';
      const cursor = Math.min(header[HEADER.cursor], MAX_BATCH);
      const phase = header[HEADER.phase];
      if (cursor > furthest) [idlePolls, setUpPolls] = [0, MAX_SET_UP_POLLS];
      else if (setUpPolls > 0 && (phase === PHASE.initializing || phase === PHASE.settingUp))
        setUpPolls--;
      else idlePolls++;
      furthest = Math.max(furthest, cursor);
      if (shouldStop()) {
        header[HEADER.cancel] = 1;
        patience--;
      }
    }
    return false;
  }

  function isIntact(size: number): boolean {
    if (settings.some(([word, value]) => header[word] !== value)) return false;
    // An input may have loaded a library, and so have brought more edges.
    if (header[HEADER.edgeLimit] <= securedBuckets.length)
      edgeLimit = Math.max(edgeLimit, header[HEADER.edgeLimit]);
    if (header[HEADER.allEdges] <= edgeLimit)
      allEdges = Math.max(allEdges, header[HEADER.allEdges]);
    if (header[HEADER.edges] > Math.max(allEdges, edgeLimit) || header[HEADER.count] > size)
      return false;
    for (let slot = 0; slot < size; slot++)
      if (slots[slot * SLOT.words + SLOT.offset] !== offsets[slot]) return false;
    return true;
  }

  /**
   * Discards the batch's results and restarts the server, after the target overwrote shared memory.
   */
  function recover(): void {
    corruptions++;
    batchLimit = Math.max(batchLimit / 4, 1);
    server?.kill();
    const secured = securedBuckets.subarray(0, Math.max(allEdges, edgeLimit));
    bytes.fill(0, 0, SHARED.buckets).set(secured, SHARED.buckets);
    for (const [word, value] of settings) header[word] = value;
    header[HEADER.edges] = secured.reduce((sum, buckets) => sum + Number(buckets > 0), 0);
    server = start();
    // The high cost gives fewer turns to the entry whose mutant did this.
    slots[SLOT.cost] = LOST_BATCH_COST;
  }

  function describeBatch({ mode = 0, budget = 0, rival, custom, needsNewRunner }: Batch): void {
    header[HEADER.cursor] = header[HEADER.finds] = header[HEADER.watchedSize] = 0;
    if (mode & MODE.logComparisons) header[HEADER.comparisons] = 0;
    header[HEADER.mode] = mode;
    header[HEADER.budget] = budget;
    extension[EXTENSION.wantsPaths] = wantsPaths;
    extension[EXTENSION.needsNewRunner] = needsNewRunner ? 1 : 0;
    header[HEADER.seed] = custom?.seed ?? 0;
    header[HEADER.partnerSize] = custom?.partnerSize ?? 0;
    if (!rival || rival.features.length === 0 || rival.features.length > MAX_WATCHED) return;
    watched.set(rival.features);
    header[HEADER.watched] = rival.features.length;
    header[HEADER.watchedSize] = rival.input.length;
  }

  function sizeOf(slot: number): number {
    return Math.min(slots[slot * SLOT.words + SLOT.size], offsets[slot + 1] - offsets[slot]);
  }

  function run(batch: Batch = {}): number {
    const size = count;
    count = 0;
    header[HEADER.count] = size;
    describeBatch(batch);
    annex.begin(batch.request ?? 0);
    counter.beginBatch();
    // A target can kill its parent or its process group. Only that input is then skipped.
    for (let deaths = 1; server && !exchange() && isIntact(size); deaths++) {
      server.kill();
      server = null;
      if (deaths === MAX_SERVER_DEATHS_IN_A_ROW) {
        throw new UserError(
          'The fork server keeps dying. Check that the disk is not full, that processes can be ' +
            'created, and that the target does not signal its parent.',
        );
      }
      if (shouldStop()) break;
      server = start();
      header[HEADER.cursor]++;
    }
    if (!isIntact(size)) {
      recover();
      return 1;
    }
    batchLimit = Math.min(batchLimit * BATCH_REGROWTH, MAX_BATCH);
    const ran = Math.min(header[HEADER.cursor], size);
    // These runs say nothing of how the target takes its inputs, and no later input shares their process.
    if (batch.request === REQUEST.failAllocations) return ran;
    if (!batch.isCanary) counter.endBatch(ran);
    // A program that reads a named file cannot be given earlier inputs in a replay.
    if (target.inputMode !== 'file') {
      const ownSlots = slotBytes.subarray(0, ran * SLOT.words * 4);
      history.remember(ownSlots, data.subarray(offsets[0], offsets[ran]), offsets[0]);
    }
    return ran;
  }

  return {
    workspace: data.subarray(0, maxLength),
    annex,
    failsAllocations: target.failAllocations === true,
    hasHarness: target.inputMode === 'harness',
    push(size, roomToGrow) {
      const offset = offsets[count];
      const slot = count * SLOT.words;
      data.copyWithin(offset, 0, size);
      slots[slot + SLOT.offset] = offset;
      slots[slot + SLOT.size] = size;
      slots[slot + SLOT.outcome] = slots[slot + SLOT.cost] = 0;
      offsets[++count] = offset + (roomToGrow ? maxLength : size);
      return count + 1 <= batchLimit && offsets[count] + maxLength <= DATA_BYTES;
    },
    run,
    outcome: (slot) => slots[slot * SLOT.words + SLOT.outcome] & ((1 << PATH_SHIFT) - 1),
    path: (slot) => slots[slot * SLOT.words + SLOT.outcome] >>> PATH_SHIFT,
    hashPaths: () => void (wantsPaths = 1),
    cost: (slot) => slots[slot * SLOT.words + SLOT.cost],
    size: sizeOf,
    input: (slot) => data.slice(offsets[slot], offsets[slot] + sizeOf(slot)),
    finds: () => readFinds(bytes),
    failure: (slot) => readFailure(bytes, slot),
    historyOf: (slot) => history.before(slot, readFailure(bytes, slot).earlier),
    comparisons: (isWanted) => readComparisons(bytes, isWanted),
    counts: counter.read,
    edges: () => header[HEADER.edges],
    allEdges: () => allEdges,
    corruptions: () => corruptions,
    secure: (feature) => void (securedBuckets[feature >>> 3] |= 1 << (feature & 7)),
    tidy: () => server?.tidy(),
    timesReached: (feature) => popularity[feature % POPULARITY_SLOTS] * POPULARITY_PERIOD,
    customModes: () => header[HEADER.customModes],
    literals: () =>
      bytes.subarray(
        SHARED.literals,
        SHARED.literals + Math.min(header[HEADER.literalBytes], LITERAL_BYTES),
      ),
    async close() {
      await server?.close();
      release();
    },
  };
}

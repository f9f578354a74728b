// Runs batches of inputs in the target, over shared memory.
import { UserError } from '../errors.js';
import { DATA_BYTES, HEADER, LITERAL_BYTES, MAX_BATCH, MAX_WATCHED, MODE } from './protocol.js';
import { POPULARITY_PERIOD, POPULARITY_SLOTS, SHARED, SLOT } from './protocol.js';
import { readComparisons, readFailure, readFinds } from './protocol.js';
import type { Comparison, ComparisonFilter, Failure, Find } from './protocol.js';
import { startServer } from './server.js';
import { closeAll, createSharedMemory } from './system.js';
import type { Target } from './target.js';

const MAX_SERVER_DEATHS_IN_A_ROW = 32;
const MAX_POLLS_AFTER_CANCEL = 20;

export interface ExecutorOptions {
  target: Target;
  maxLength: number;
  scratchPrefix: string;
  /** Asked while waiting for the target. Once true, it must stay true. */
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
  /** The batch ends once it has cost this much. */
  budget?: number;
  /** Marks the inputs that are shorter than this one, and have all its features. */
  rival?: Watched;
  /** For the target's own mutators. The partner of a crossover is the start of the workspace. */
  custom?: { seed: number; partnerSize: number };
}

export interface Executor {
  /** `maxLength` bytes in which to make the next input. */
  readonly workspace: Uint8Array;
  /** Adds the start of the workspace to the batch. Returns whether there is room for another. */
  push(size: number, roomToGrow?: boolean): boolean;
  /** Runs the batch and starts an empty one. Returns how many inputs ran, from the first on. */
  run(batch?: Batch): number;

  // These describe the last batch, until the next `push`.
  outcome(slot: number): number;
  cost(slot: number): number;
  size(slot: number): number;
  input(slot: number): Uint8Array;
  finds(): Map<number, Find[]>;
  failure(slot: number): Failure;
  comparisons(isWanted?: ComparisonFilter): Comparison[];

  edges(): number;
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
  const { fd: sharedFd, memory } = createSharedMemory(SHARED.bytes);
  const bytes = Buffer.from(memory);
  const header = new Uint32Array(memory, 0, HEADER.words);
  const slots = new Uint32Array(memory, SHARED.slots, MAX_BATCH * SLOT.words);
  const data = new Uint8Array(memory, SHARED.data, DATA_BYTES);
  const watched = new Uint32Array(memory, SHARED.watched, MAX_WATCHED);
  const popularity = new Uint32Array(memory, SHARED.popularity, POPULARITY_SLOTS);
  // Our own copy of where each input lies, which the target cannot spoil.
  const offsets = new Uint32Array(MAX_BATCH + 1).fill(maxLength);
  let count = 0;

  header[HEADER.timeoutMs] = target.timeoutMs;
  header[HEADER.memoryLimitMb] = target.memoryLimitMb;
  header[HEADER.detectLeaks] = Number(target.detectLeaks);
  header[HEADER.inputOnStdin] = Number(target.inputMode === 'stdin');
  header[HEADER.maxLength] = maxLength;
  let server = startServer({ ...options, sharedFd });

  /** Returns false if the server is gone, or deaf. */
  function exchange(): boolean {
    server?.send();
    for (let patience = MAX_POLLS_AFTER_CANCEL; server && patience > 0;) {
      const reply = server.receive();
      if (reply !== 'waiting') return reply === 'received';
      if (shouldStop()) {
        header[HEADER.cancel] = 1;
        patience--;
      }
    }
    return false;
  }

  function describeBatch({ mode = 0, budget = 0, rival, custom }: Batch): void {
    header[HEADER.cursor] = header[HEADER.finds] = header[HEADER.watchedSize] = 0;
    if (mode & MODE.logComparisons) header[HEADER.comparisons] = 0;
    header[HEADER.mode] = mode;
    header[HEADER.budget] = budget;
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
    // A target can kill its parent or its process group. That costs the one input.
    for (let deaths = 1; server && !exchange(); deaths++) {
      server.kill();
      server = null;
      if (deaths === MAX_SERVER_DEATHS_IN_A_ROW) {
        throw new UserError(
          'The fork server keeps dying. Check that the disk is not full, that processes can be ' +
            'created, and that the target does not signal its parent.',
        );
      }
      if (shouldStop()) break;
      server = startServer({ ...options, sharedFd });
      header[HEADER.cursor]++;
    }
    return Math.min(header[HEADER.cursor], size);
  }

  return {
    workspace: data.subarray(0, maxLength),
    push(size, roomToGrow) {
      const offset = offsets[count];
      const slot = count * SLOT.words;
      data.copyWithin(offset, 0, size);
      slots[slot + SLOT.offset] = offset;
      slots[slot + SLOT.size] = size;
      slots[slot + SLOT.outcome] = slots[slot + SLOT.cost] = 0;
      offsets[++count] = offset + (roomToGrow ? maxLength : size);
      return count < MAX_BATCH && offsets[count] + maxLength <= DATA_BYTES;
    },
    run,
    outcome: (slot) => slots[slot * SLOT.words + SLOT.outcome],
    cost: (slot) => slots[slot * SLOT.words + SLOT.cost],
    size: sizeOf,
    input: (slot) => data.slice(offsets[slot], offsets[slot] + sizeOf(slot)),
    finds: () => readFinds(bytes),
    failure: (slot) => readFailure(bytes, slot),
    comparisons: (isWanted) => readComparisons(bytes, isWanted),
    edges: () => header[HEADER.edges],
    timesReached: (feature) => popularity[feature % POPULARITY_SLOTS] * POPULARITY_PERIOD,
    customModes: () => header[HEADER.customModes],
    literals: () =>
      bytes.subarray(
        SHARED.literals,
        SHARED.literals + Math.min(header[HEADER.literalBytes], LITERAL_BYTES),
      ),
    async close() {
      await server?.close();
      closeAll(sharedFd);
    },
  };
}

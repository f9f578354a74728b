// Runs batches of inputs in the target, over shared memory.
import { UserError } from '../errors.js';
import { DATA_BYTES, HEADER, MAX_BATCH, SHARED, SLOT } from './protocol.js';
import { readComparisons, readFailure, type Comparison, type Failure } from './protocol.js';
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

export interface Executor {
  /** `maxLength` bytes in which to make the next input. */
  readonly workspace: Uint8Array;
  /** Adds the start of the workspace to the batch. Returns whether there is room for another. */
  push(size: number): boolean;
  /** Runs the batch and starts an empty one. Returns how many inputs ran: all, unless stopped. */
  run(trace: boolean): number;

  // These describe the last batch, until the next `push`.
  outcome(slot: number): number;
  cost(slot: number): number;
  input(slot: number): Uint8Array;
  failure(slot: number): Failure;
  comparisons(): Comparison[];

  edges(): number;
  close(): Promise<void>;
}

export function openExecutor(options: ExecutorOptions): Executor {
  const { target, maxLength, shouldStop } = options;
  const { fd: sharedFd, memory } = createSharedMemory(SHARED.bytes);
  const bytes = Buffer.from(memory);
  const header = new Uint32Array(memory, 0, HEADER.words);
  const slots = new Uint32Array(memory, SHARED.slots, MAX_BATCH * SLOT.words);
  const data = new Uint8Array(memory, SHARED.data, DATA_BYTES);
  // Our own copy of where each input lies, which the target cannot spoil.
  const offsets = new Uint32Array(MAX_BATCH + 1).fill(maxLength);
  let count = 0;

  header[HEADER.timeoutMs] = target.timeoutMs;
  header[HEADER.memoryLimitMb] = target.memoryLimitMb;
  header[HEADER.detectLeaks] = Number(target.detectLeaks);
  header[HEADER.inputOnStdin] = Number(target.inputMode === 'stdin');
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

  function run(trace: boolean): number {
    const size = count;
    count = 0;
    header[HEADER.count] = size;
    header[HEADER.cursor] = header[HEADER.comparisons] = 0;
    header[HEADER.trace] = Number(trace);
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
    push(size) {
      const offset = offsets[count];
      const slot = count * SLOT.words;
      data.copyWithin(offset, 0, size);
      slots[slot + SLOT.offset] = offset;
      slots[slot + SLOT.size] = size;
      slots[slot + SLOT.outcome] = slots[slot + SLOT.cost] = 0;
      offsets[++count] = offset + size;
      return count < MAX_BATCH && offset + size + maxLength <= DATA_BYTES;
    },
    run,
    outcome: (slot) => slots[slot * SLOT.words + SLOT.outcome],
    cost: (slot) => slots[slot * SLOT.words + SLOT.cost],
    input: (slot) => data.slice(offsets[slot], offsets[slot + 1]),
    failure: (slot) => readFailure(bytes, slot),
    comparisons: () => readComparisons(bytes),
    edges: () => header[HEADER.edges],
    async close() {
      await server?.close();
      closeAll(sharedFd);
    },
  };
}

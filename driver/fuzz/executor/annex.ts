// The driver's side of the annex to the shared memory, which runtime/executor/annex.h specifies.
// tests/fuzz/protocol.test.ts checks that the two agree.
import { MAX_BATCH } from './protocol.js';

export const ANNEX_OFFSET = 1 << 26;
export const SITES = 1 << 16;
export const CHECK_LOG_BYTES = 1 << 21;
export const BASELINES = 1 << 16;
export const ALLOCATION_STACKS = 1 << 20;

export const REQUEST = { logChecks: 1, surveyChecks: 2, failAllocations: 3 } as const;
export const WATCH = { mismatches: 1, matchesToo: 2 } as const;
export const CHECK_FLAG = { ofIntegers: 1, leftChanged: 2 } as const;

/** Byte offsets in `struct cup_check`, `struct cup_allocation_choice` and `struct cup_annex`. */
export const CHECK = {
  site: 0,
  slot: 4,
  turn: 6,
  flags: 8,
  leftSize: 9,
  rightSize: 10,
  bytes: 12,
} as const;
export const CHOICE = {
  wantedNumber: 0,
  wantedStack: 4,
  wantedTurn: 8,
  count: 12,
  number: 16,
  stack: 20,
  turn: 24,
  bytes: 28,
} as const;

const choices = 16;
const watchedSites = choices + MAX_BATCH * CHOICE.bytes;
const log = watchedSites + SITES;

export const ANNEX = {
  request: 0,
  survey: 4,
  logBytes: 8,
  choices,
  watchedSites,
  log,
  bytes: log + CHECK_LOG_BYTES + SITES * 4 + BASELINES * 16 + ALLOCATION_STACKS,
} as const;

/** A comparison that the target made, and of whose operands neither is a constant. */
export interface Check {
  site: number;
  /** How often the input had been at the site before. */
  turn: number;
  /** The operands are little-endian integers of one width, rather than strings. */
  integers: boolean;
  /** In a survey, the index of the operand that differs from the first slot's. */
  changed: 0 | 1;
  operands: [Buffer, Buffer];
}

/** What became of one slot's allocations. */
export interface SlotAllocation {
  count: number;
  /** The number of the one that failed, from 1 on, or 0. */
  number: number;
  /** A hash of its stack. */
  stack: number;
}

export interface Annex {
  /** Prepares for a batch. `request` is one of `REQUEST`, or 0. */
  begin(request: number): void;
  /** `level` is one of `WATCH`, or 0. */
  watch(site: number, level: number): void;
  /** The checks that the last batch logged, by slot. */
  checks(): Map<number, Check[]>;
  /** With a `number` of 0, the first allocation fails whose stack has not failed before. */
  chooseAllocation(slot: number, number: number): void;
  allocation(slot: number): SlotAllocation;
}

// The target can write anything to the shared memory, so this trusts no length in it.
export function readChecks(memory: Buffer): Map<number, Check[]> {
  const size = Math.min(memory.readUInt32LE(ANNEX.logBytes), CHECK_LOG_BYTES);
  const bytes = Buffer.from(memory.subarray(log, log + size));
  const bySlot = new Map<number, Check[]>();
  for (let at = 0, end; at + CHECK.bytes <= size; at = end) {
    const middle = at + CHECK.bytes + bytes[at + CHECK.leftSize];
    end = middle + bytes[at + CHECK.rightSize];
    if (end > size) break;
    const [left, right] = [bytes.subarray(at + CHECK.bytes, middle), bytes.subarray(middle, end)];
    const flags = bytes[at + CHECK.flags];
    const areIntegers = left.length === right.length && [1, 2, 4, 8].includes(left.length);
    const check: Check = {
      site: bytes.readUInt32LE(at + CHECK.site),
      turn: bytes.readUInt16LE(at + CHECK.turn),
      integers: areIntegers && (flags & CHECK_FLAG.ofIntegers) !== 0,
      changed: flags & CHECK_FLAG.leftChanged ? 0 : 1,
      operands: [left, right],
    };
    const slot = bytes.readUInt16LE(at + CHECK.slot);
    if (!bySlot.get(slot)?.push(check)) bySlot.set(slot, [check]);
  }
  return bySlot;
}

/** `shared` is all of the shared memory. */
export function openAnnex(shared: Buffer): Annex {
  const memory = shared.subarray(ANNEX_OFFSET);
  let [surveys, lastRequest] = [0, 0];
  return {
    begin(request) {
      lastRequest = request;
      memory.writeUInt32LE(request, ANNEX.request);
      memory.writeUInt32LE(0, ANNEX.logBytes);
      if (request === REQUEST.surveyChecks) memory.writeUInt32LE(++surveys, ANNEX.survey);
    },
    watch: (site, level) => void (memory[watchedSites + (site % SITES)] = level),
    checks: () => readChecks(memory),
    chooseAllocation(slot, number) {
      const at = choices + slot * CHOICE.bytes;
      memory.fill(0, at, at + CHOICE.bytes).writeUInt32LE(number, at + CHOICE.wantedNumber);
    },
    allocation(slot) {
      const [count, number, stack] = [CHOICE.count, CHOICE.number, CHOICE.stack].map((field) =>
        lastRequest === REQUEST.failAllocations
          ? memory.readUInt32LE(choices + slot * CHOICE.bytes + field)
          : 0,
      );
      return { count, number, stack };
    },
  };
}

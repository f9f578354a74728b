// The driver's side of the protocol with the executor, which runtime/executor/protocol.h specifies.
// tests/fuzz/protocol.test.ts checks that the two agree.
import { MAX_INPUT_BYTES } from '../../target/values.js';

export const MAX_BATCH = 1024;
export const MAX_EDGES = 1 << 23;
export const MAX_COMPARISONS = 2048;
export const MAX_FINDS = 1 << 18;
export const MAX_WATCHED = 4096;
export const GOALS = 1 << 18;
export const POPULARITY_SLOTS = 1 << 18;
export const POPULARITY_PERIOD = 32;
export const LITERAL_BYTES = 1 << 18;
/** This has room for the input being made, and for at least three that are done. */
export const DATA_BYTES = 4 * MAX_INPUT_BYTES;
export const FAILURE_FRAMES = 7;
export const KIND_BYTES = 24;
export const RUN_COST = 100;
export const FORK_COST = 200_000;
export const SEAL = 0x5ea1ed00;

/** The part of an execution's cost that is the executor's own, whatever the target does. */
export const overheadOf = (size: number, allEdges: number): number =>
  RUN_COST + Math.floor(allEdges / 64) + Math.floor(size / 4);

export const OUTCOME = {
  keep: 1,
  newEdge: 2,
  failed: 4,
  smaller: 8,
  closer: 16,
  made: 32,
} as const;
/** The bits of an outcome from here up hold the hash of the input's path. */
export const PATH_SHIFT = 8;
export const MODE = {
  logComparisons: 1,
  measureHeadroom: 2,
  measureValues: 4,
  customMutator: 8,
  customCrossOver: 16,
} as const;
export const FORK_POINT = { forkAtMain: 1, forkAtStart: 2 } as const;
export const PHASE = { running: 0, initializing: 1, settingUp: 2 } as const;
/** In the order of their numbers. */
export const FORK_REASONS = [
  'thread',
  'process',
  'library',
  'mapping',
  'descriptor',
  'signal',
  'timer',
  'directory',
  'call',
  'fault',
  'terminal',
  'size',
  'system',
] as const;
export type ForkReason = (typeof FORK_REASONS)[number];
export const FIND_KIND = { feature: 0, goal: 1, goalMet: 2 } as const;
export const COMPARISON_FLAG = { integers: 1, constant: 2 } as const;

/** Indices of 32-bit words in `struct cup_header`, `struct cup_slot` and `struct cup_extension`. */
export const HEADER = {
  seal: 0,
  timeoutMs: 1,
  memoryLimitMb: 2,
  detectLeaks: 3,
  inputOnStdin: 4,
  count: 5,
  cursor: 6,
  cancel: 7,
  mode: 8,
  comparisons: 9,
  edges: 10,
  budget: 13,
  finds: 14,
  watched: 15,
  watchedSize: 16,
  maxLength: 17,
  partnerSize: 18,
  seed: 19,
  customModes: 20,
  literalBytes: 21,
  allEdges: 22,
  exited: 23,
  rejected: 24,
  faults: 25,
  faultMicroseconds: 26,
  allowsExit: 27,
  phase: 28,
  forkPoint: 29,
  nextForkPoint: 30,
  edgeLimit: 31,
  words: 32,
} as const;
export const SLOT = { offset: 0, size: 1, outcome: 2, cost: 3, words: 4 } as const;
export const EXTENSION = {
  forbidsRestoring: 0,
  refusedCall: 1,
  restores: 2,
  forks: 3,
  wantsPaths: 3 + FORK_REASONS.length,
  needsNewRunner: 4 + FORK_REASONS.length,
  words: 5 + FORK_REASONS.length,
} as const;

/** Byte offsets in `struct cup_find`, `struct cup_failure` and `struct cup_comparison`. */
export const FIND = { slot: 0, kind: 2, id: 4, bytes: 8 } as const;
export const FAILURE = {
  signature: 0,
  reach: 4,
  earlier: 8,
  frames: 12,
  kind: 40,
  bytes: 64,
} as const;
export const COMPARISON = {
  flags: 0,
  leftSize: 1,
  rightSize: 2,
  key: 4,
  left: 8,
  right: 68,
  bytes: 128,
} as const;

const slots = HEADER.words * 4;
const failures = slots + MAX_BATCH * SLOT.words * 4;
const comparisons = failures + MAX_BATCH * FAILURE.bytes;
const finds = comparisons + MAX_COMPARISONS * COMPARISON.bytes;
const watched = finds + MAX_FINDS * FIND.bytes;
const popularity = watched + MAX_WATCHED * 4;
const literals = popularity + POPULARITY_SLOTS * 4;
const goals = literals + LITERAL_BYTES;
const buckets = goals + GOALS * 8;
const data = buckets + MAX_EDGES;
const extension = data + DATA_BYTES;

/** Byte offsets in `struct cup_shared`. */
export const SHARED = {
  slots,
  failures,
  comparisons,
  finds,
  watched,
  popularity,
  literals,
  buckets,
  data,
  extension,
  bytes: extension + EXTENSION.words * 4,
} as const;

export const extensionOf = (memory: ArrayBufferLike): Uint32Array =>
  new Uint32Array(memory, extension, EXTENSION.words);

export interface Failure {
  signature: number;
  kind: string;
  /** How many bytes outside its object the access went. */
  reach: number;
  /** How many inputs the same process had finished. */
  earlier: number;
  /** The faulting instruction or 0, then return addresses. */
  frames: number[];
}

/** A feature that an input was first to reach, or a goal that it came closest to. */
export interface Find {
  kind: number;
  id: number;
}

/** A comparison that the target made, and whose operands differed. */
export interface Comparison {
  /** The operands are little-endian integers of one width, rather than strings. */
  integers: boolean;
  /** `left` is a constant of the program. */
  constant: boolean;
  left: Buffer;
  right: Buffer;
}

// The target can write anything to the shared memory, so the readers trust no length in it.

export function readFailure(memory: Buffer, slot: number): Failure {
  const at = SHARED.failures + slot * FAILURE.bytes;
  const kind = memory.toString('latin1', at + FAILURE.kind, at + FAILURE.bytes);
  return {
    signature: memory.readUInt32LE(at + FAILURE.signature),
    kind: /^[a-z][a-z-]*/.exec(kind)?.[0] ?? 'signal',
    reach: memory.readUInt32LE(at + FAILURE.reach),
    earlier: memory.readUInt32LE(at + FAILURE.earlier),
    frames: Array.from({ length: FAILURE_FRAMES }, (_, index) =>
      memory.readUInt32LE(at + FAILURE.frames + index * 4),
    ),
  };
}

/** Returns the last batch's finds, grouped by slot. */
export function readFinds(memory: Buffer): Map<number, Find[]> {
  const bySlot = new Map<number, Find[]>();
  const count = Math.min(memory.readUInt32LE(HEADER.finds * 4), MAX_FINDS);
  for (let at = finds; at < finds + count * FIND.bytes; at += FIND.bytes) {
    const slot = memory.readUInt16LE(at + FIND.slot);
    const find = {
      kind: memory.readUInt16LE(at + FIND.kind),
      id: memory.readUInt32LE(at + FIND.id),
    };
    if (!bySlot.get(slot)?.push(find)) bySlot.set(slot, [find]);
  }
  return bySlot;
}

export type ComparisonFilter = (key: number) => boolean;

export function readComparisons(
  memory: Buffer,
  isWanted: ComparisonFilter = () => true,
): Comparison[] {
  const count = Math.min(memory.readUInt32LE(HEADER.comparisons * 4), MAX_COMPARISONS);
  const starts: number[] = [];
  for (let at = comparisons; at < comparisons + count * COMPARISON.bytes; at += COMPARISON.bytes) {
    if (isWanted(memory.readInt32LE(at + COMPARISON.key))) starts.push(at - comparisons);
  }
  const log = Buffer.from(memory.subarray(comparisons, comparisons + count * COMPARISON.bytes));
  return starts.map((at) => {
    const flags = log[at + COMPARISON.flags];
    const operand = (start: number, size: number): Buffer =>
      log.subarray(at + start, at + start + Math.min(size, COMPARISON.right - COMPARISON.left));
    const left = operand(COMPARISON.left, log[at + COMPARISON.leftSize]);
    const right = operand(COMPARISON.right, log[at + COMPARISON.rightSize]);
    const areIntegers = left.length === right.length && [1, 2, 4, 8].includes(left.length);
    return {
      integers: areIntegers && (flags & COMPARISON_FLAG.integers) !== 0,
      constant: (flags & COMPARISON_FLAG.constant) !== 0,
      left,
      right,
    };
  });
}

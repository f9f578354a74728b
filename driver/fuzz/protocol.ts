// The driver's side of the protocol with the executor, which runtime/executor/protocol.h specifies.
// tests/fuzz/protocol.test.ts holds the two together.

export const PROTOCOL_VERSION = 1;
export const MARKER = 'cup-fuzz executor marker';

export const MAX_BATCH = 1024;
export const MAX_EDGES = 1 << 23;
export const MAX_COMPARISONS = 2048;
export const DATA_BYTES = 1 << 25;

export const OUTCOME = { keep: 1, newEdge: 2, failed: 4 } as const;
export const COMPARISON_FLAG = { integers: 1, constant: 2 } as const;

/** Indices of 32-bit words in `struct cup_header` and `struct cup_slot`. */
export const HEADER = {
  timeoutMs: 0,
  memoryLimitMb: 1,
  detectLeaks: 2,
  inputOnStdin: 3,
  count: 4,
  cursor: 5,
  cancel: 6,
  trace: 7,
  comparisons: 8,
  edges: 9,
  words: 16,
} as const;
export const SLOT = { offset: 0, size: 1, outcome: 2, cost: 3, words: 4 } as const;

/** Byte offsets in `struct cup_failure` and `struct cup_comparison`. */
export const FAILURE = { signature: 0, kind: 4, bytes: 32 } as const;
export const COMPARISON = {
  flags: 0,
  leftSize: 1,
  rightSize: 2,
  left: 4,
  right: 66,
  bytes: 128,
} as const;

const slots = HEADER.words * 4;
const failures = slots + MAX_BATCH * SLOT.words * 4;
const comparisons = failures + MAX_BATCH * FAILURE.bytes;
const data = comparisons + MAX_COMPARISONS * COMPARISON.bytes + MAX_EDGES;

/** Byte offsets in `struct cup_shared`. */
export const SHARED = { slots, failures, comparisons, data, bytes: data + DATA_BYTES } as const;

/** A quarter of the data area: one for the input being made, and room for a few that are done. */
export const MAX_INPUT_BYTES = DATA_BYTES / 4;

export interface Failure {
  signature: number;
  kind: string;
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
    kind: /^[a-z-]+/.exec(kind)?.[0] ?? 'signal',
  };
}

export function readComparisons(memory: Buffer): Comparison[] {
  const count = Math.min(memory.readUInt32LE(HEADER.comparisons * 4), MAX_COMPARISONS);
  const log = Buffer.from(memory.subarray(comparisons, comparisons + count * COMPARISON.bytes));
  return Array.from({ length: count }, (_, index) => {
    const at = index * COMPARISON.bytes;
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

import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { classify } from '../../driver/triage/decode/classify.js';
import { parseLog, type Registers } from '../../driver/triage/decode/log.js';
import { ALLOCATOR, DEATH, FLAG_WRAPPED, REASON, REGION } from '../../instrument/layout.js';
import { enriched, logText, registersWith } from './logs.js';

const start = enriched(9, 5);
const ID = 9 * 64 + 5;

function entry(changes = {}, size = 16n, death = 0) {
  const base = { record: 'entry', start, origin: 0n, region: REGION.heap, allocator: 0, flags: 0 };
  const merged = { ...base, ...changes };
  const end = merged.start + size;
  return { ...merged, end: death ? (BigInt(death) << 32n) | BigInt.asUintN(32, end) : end };
}

function trap(reason: number, registers: Partial<Registers>, ...records: object[]) {
  const all = registersWith({ rsi: registers.rdi, rdx: 1n, rcx: BigInt(reason), ...registers });
  const text = logText(
    { record: 'signal', number: 11, code: 128, address: 0n },
    { record: 'registers', ...all },
    { record: 'trap', begin: all.rip - 4n, end: all.rip + 4n, message: 'index out of bounds\n' },
    ...records,
  );
  const verdict = classify(parseLog(text, 'log'));
  return { ...verdict, capability: verdict.object?.capability };
}

test('any offset from a live root is decoded exactly, however far it carries', () => {
  const offsets = fc.bigInt(-(2n ** 45n), 2n ** 45n);
  fc.assert(
    fc.property(offsets, fc.bigInt(0n, 2n ** 31n - 1n), (offset, size) => {
      expect(trap(REASON.read, { rdi: start + offset, rsi: start }, entry({}, size))).toMatchObject(
        {
          kind: 'heap-buffer-overflow',
          capability: { id: ID, offset: Number(offset), size: Number(size), region: 'heap' },
        },
      );
    }),
    { seed: 1, numRuns: 200 },
  );
});

describe("a root whose generation is not the entry's", () => {
  const [older, newer] = [enriched(9, 4), enriched(9, 6)];
  const stack = { region: REGION.stack };

  test.each([
    ['heap-buffer-overflow', newer, {}],
    ['heap-buffer-overflow', enriched(9, 0), { flags: FLAG_WRAPPED }],
    ['heap-buffer-overflow', enriched(9, 4, 0xfffffff0n), {}],
    ['global-buffer-overflow', newer, { region: REGION.global }],
  ])('has strayed: %s (%#)', (kind, rdi, changes) => {
    expect(trap(REASON.read, { rdi }, entry(changes))).toMatchObject({
      kind,
      capability: { id: ID, offset: Number(rdi - start) },
    });
  });

  test.each([
    ['heap-use-after-free', older, {}],
    ['heap-use-after-free', newer, { flags: FLAG_WRAPPED }],
    ['heap-use-after-free', older, { region: REGION.global }],
    ['stack-use-after-return', newer, stack],
  ])('is stale: %s (%#)', (kind, rdi, changes) => {
    expect(trap(REASON.read, { rdi }, entry(changes))).toMatchObject({
      kind,
      capability: { offset: null, size: null },
    });
  });

  test('is found among the former entries, by its bounds', () => {
    const former = (at: bigint, size: bigint) =>
      entry({ ...stack, record: 'former', start: at }, size, DEATH.outOfScope);
    const records = [entry(stack), former(older + 64n, 8n), former(older, 24n)];
    expect(trap(REASON.write, { rdi: older + 3n }, ...records)).toMatchObject({
      kind: 'stack-use-after-scope',
      capability: { id: ID - 1, offset: 3, size: 24 },
    });
  });
});

test.each([
  ['double-free', start, entry({}, 16n, DEATH.freed)],
  ['double-free', enriched(9, 4), entry()],
  ['double-free', enriched(9, 4), entry({ region: REGION.mmap })],
  ['bad-free', start + 1n, entry({}, 16n, DEATH.freed)],
  ['bad-free', start, entry({ region: REGION.stack }, 16n, DEATH.returned)],
  ['bad-free', 0x1234n, entry()],
])('a refused free is a %s (%#)', (kind, rdi, record) => {
  expect(trap(REASON.free, { rdi }, record).kind).toBe(kind);
});

test.each([
  ['null-dereference', BigInt.asUintN(64, -8n)],
  ['wild-access', 0x4141414141414141n],
  ['wild-access', enriched(10, 1)],
])('a pointer that was never issued is a %s (%#)', (kind, rdi) => {
  expect(trap(REASON.read, { rdi }, entry())).toMatchObject({ kind, object: null });
});

test.each([
  [REASON.mismatch, { r8: BigInt(ALLOCATOR.newArray) }, 'alloc-dealloc-mismatch', 'to delete[]'],
  [REASON.fieldWrite, { r8: start - 4n, r9: 4n }, 'intra-object-overflow', 'offset 4 of a 4-byte'],
  [REASON.outOfMemory, { rdx: 1n << 40n }, 'out-of-memory', '1099511627776 bytes'],
  [REASON.container, {}, 'container-overflow', 'index out of bounds'],
])('reason %d carries its details', (reason, registers, kind, detail) => {
  expect(trap(reason, { rdi: start, ...registers }, entry())).toMatchObject({
    kind,
    detail: expect.stringContaining(detail),
  });
});

// Decides the kind of a crash from its log alone. runtime/fault/classify.c does the same inside the
// target, and tests/triage/crashes.test.ts checks that the two agree.
import {
  ALLOCATOR,
  ALLOCATOR_BITS,
  COPIER,
  POISON,
  REASON,
  REQUEST,
} from '../../../instrument/layout.js';
import { signalName } from '../../os/signals.js';
import { counted } from '../../text/numbers.js';
import type { Access, Bug } from '../bugs/bug.js';
import { UNINITIALIZED, type BucketRule, type BugKind } from '../bugs/kinds.js';
import { distance, isEnriched } from '../bugs/pointer.js';
import { decodeInstruction, type Instruction, type Operand } from './instruction.js';
import { isInTrap, mappingAt, type Log, type Registers } from './log.js';
import { findObject, nameOf, permits, type MemoryObject, type State } from './object.js';
import { undefinedBehavior } from './undefined.js';
import { describeUse } from './uninitialized.js';

export interface Verdict {
  kind: BugKind;
  access?: Access;
  pointer?: bigint;
  object?: MemoryObject | null;
  field?: Bug['field'];
  detail?: string;
  /** This overrides the bucket rule of the kind. */
  bucket?: BucketRule;
}

const SI_KERNEL = 128;
/** Linux maps nothing below this, by default. */
const NULL_REACH = 65_536;
/** How far below the stack pointer an instruction may touch the stack. */
const STACK_REACH = 65_536;

const SIGNAL_KINDS: Record<string, BugKind> = {
  SIGABRT: 'abort',
  SIGFPE: 'arithmetic-error',
  SIGILL: 'illegal-instruction',
  SIGTRAP: 'illegal-instruction',
};

const DANGLING_KINDS: Record<Exclude<State, 'live'>, BugKind> = {
  freed: 'heap-use-after-free',
  returned: 'stack-use-after-return',
  outOfScope: 'stack-use-after-scope',
};

const ALLOCATOR_NAMES: Record<number, { allocate: string; release: string } | undefined> = {
  [ALLOCATOR.malloc]: { allocate: 'malloc', release: 'free' },
  [ALLOCATOR.new]: { allocate: 'new', release: 'delete' },
  [ALLOCATOR.newArray]: { allocate: 'new[]', release: 'delete[]' },
  [ALLOCATOR.countedArray]: { allocate: 'new[]', release: 'delete[]' },
};

const namesOfAllocator = (allocator = -1): (typeof ALLOCATOR_NAMES)[number] =>
  ALLOCATOR_NAMES[allocator % (1 << ALLOCATOR_BITS)];

const REQUEST_KINDS: Record<keyof typeof REQUEST, BugKind> = {
  tooBig: 'allocation-size-too-big',
  callocOverflow: 'calloc-overflow',
  reallocarrayOverflow: 'reallocarray-overflow',
  badMemalign: 'invalid-allocation-alignment',
  badAlignedAlloc: 'invalid-aligned-alloc-alignment',
  badPosixMemalign: 'invalid-posix-memalign-alignment',
};

const FREE: Access = { type: 'free', size: null };

function isNull(pointer: bigint): boolean {
  const offset = distance(0n, pointer);
  return offset >= -NULL_REACH && offset < NULL_REACH;
}

function accessKind(object: MemoryObject | null, pointer: bigint): BugKind {
  if (!object) return isNull(pointer) ? 'null-dereference' : 'wild-access';
  if (object.state !== 'live') return DANGLING_KINDS[object.state];
  return `${object.capability.region}-buffer-overflow`;
}

/** An access that lies inside a live object can only have failed because of poison. */
function poisonKind(object: MemoryObject | null, size: number): BugKind | undefined {
  const poison = object?.entry?.poison;
  if (!poison || !permits(object, Math.max(size, 1))) return undefined;
  return poison === POISON.containerPoison ? 'container-overflow' : 'use-after-poison';
}

function freeKind(object: MemoryObject | null): BugKind {
  if (object?.state !== 'freed') return 'bad-free';
  const { region, offset } = object.capability;
  return region === 'heap' && !offset ? 'double-free' : 'bad-free';
}

function describeType(size: number | bigint | null | undefined, allocator = 0): string {
  const shift = allocator >> ALLOCATOR_BITS;
  const alignment = shift ? `an alignment of ${2 ** shift}` : 'the default alignment';
  return size ? `${size} bytes and ${alignment}` : alignment;
}

function classifyRequest(size: bigint, argument: bigint, request: number): Verdict {
  const name = nameOf(REQUEST, request) ?? 'tooBig';
  const what = name.endsWith('Overflow') ? `${argument} times ${size} bytes` : `${size} bytes`;
  const alignment = name.startsWith('bad') ? `, aligned to ${argument}` : '';
  return { kind: REQUEST_KINDS[name], detail: `the request was for ${what}${alignment}` };
}

function classifyTrap(log: Log, { rdi: pointer, rsi, rdx, rcx, r8, r9 }: Registers): Verdict {
  const object = findObject(log, rsi, pointer);
  const reason = Number(rcx);
  const writes =
    reason === REASON.write || reason === REASON.fieldWrite || reason === REASON.overlap;
  const access: Access = { type: writes ? 'write' : 'read', size: Number(rdx) };
  switch (reason) {
    case REASON.free:
      return { kind: freeKind(object), access: FREE, pointer, object };
    case REASON.mismatch: {
      const allocate = namesOfAllocator(object?.entry?.allocator)?.allocate;
      const release = namesOfAllocator(Number(r8))?.release;
      const detail = `it came from ${allocate}, and was given to ${release}`;
      return { kind: 'alloc-dealloc-mismatch', access: FREE, pointer, object, detail };
    }
    case REASON.typeMismatch: {
      const allocated = describeType(object?.capability.size, object?.entry?.allocator);
      const detail = `it has ${allocated}, and was deleted with ${describeType(rdx, Number(r8))}`;
      return { kind: 'new-delete-type-mismatch', access: FREE, pointer, object, detail };
    }
    case REASON.overlap: {
      const gap = distance(pointer, r8);
      const place = gap
        ? `${counted(Math.abs(gap), 'byte')} ${gap < 0 ? 'before' : 'after'}`
        : 'at';
      const kind = `${nameOf(COPIER, Number(r9)) ?? 'memcpy'}-param-overlap` as const;
      return { kind, access, pointer, object, detail: `the source starts ${place} that` };
    }
    case REASON.badRequest:
      return classifyRequest(rdx, r8, Number(r9));
    case REASON.fieldRead:
    case REASON.fieldWrite: {
      const detail = `that is offset ${distance(r8, pointer)} of a ${r9}-byte field`;
      const start = object?.entry?.start;
      const field = start === undefined ? null : { offset: distance(start, r8), size: Number(r9) };
      return { kind: 'intra-object-overflow', access, pointer, object, field, detail };
    }
    case REASON.leak:
      return { kind: 'memory-leak', pointer, object };
    case REASON.exit:
      return { kind: 'unexpected-exit', detail: `the status was ${r8}` };
    case REASON.inputWrite:
      return { kind: 'overwrites-const-input', detail: `byte ${r8} of ${rdx} was changed` };
    case REASON.outOfMemory:
      return { kind: 'out-of-memory', detail: `the request was for ${rdx} bytes` };
    case REASON.container:
      return { kind: 'container-overflow', detail: log.trap?.message?.trim() };
    default: {
      const size = BigInt.asIntN(64, rdx);
      if (size < 0n) {
        const found = { access: { ...access, size: null }, pointer, object };
        return { kind: 'negative-size-param', ...found, detail: `the size was ${size}` };
      }
      const kind = poisonKind(object, Number(rdx)) ?? accessKind(object, pointer);
      return { kind, access, pointer, object };
    }
  }
}

function isStackOverflow(log: Log, { rsp, rbp }: Registers, address: bigint): boolean {
  const usable = (at: bigint): boolean => mappingAt(log, at)?.permissions[1] === 'w';
  if (usable(address) || isNull(address)) return false;
  if (address <= rsp) return distance(address, rsp) < STACK_REACH;
  // If a frame is larger than the rest of the stack, the stack pointer itself leaves the mapping.
  return !usable(rsp) && (address < rbp || distance(rsp, address) < STACK_REACH);
}

function faultingInstruction(log: Log, registers: Registers): Instruction | null {
  return log.stacks.length > 0 ? decodeInstruction(log.stacks[0].code, registers) : null;
}

function accessOf(operand: Operand | undefined): Access | undefined {
  return operand && { type: operand.type, size: operand.size };
}

/** Classifies a fault for which the kernel reports the address. */
function classifyPageFault(log: Log, registers: Registers, pointer: bigint): Verdict {
  if (pointer === registers.rip) {
    return { kind: accessKind(null, pointer), pointer, detail: 'the program jumped there' };
  }
  if (isStackOverflow(log, registers, pointer)) return { kind: 'stack-overflow' };
  const operands = faultingInstruction(log, registers)?.operands ?? [];
  const culprit = operands.find(
    ({ address, size }) => address <= pointer && pointer < address + BigInt(size),
  );
  const mapping = mappingAt(log, pointer);
  return {
    kind: accessKind(null, pointer),
    access: accessOf(culprit),
    pointer,
    detail: mapping && `the page is mapped ${mapping.permissions}`,
  };
}

/** Classifies a fault without an address, usually an enriched pointer in uninstrumented code. */
function classifyProtectionFault(log: Log, registers: Registers): Verdict {
  const instruction = faultingInstruction(log, registers);
  if (!instruction) return { kind: 'wild-access' };
  const suspects = instruction.operands.map((operand) => ({
    operand,
    object: findObject(log, operand.root, operand.address),
  }));
  // `movs` has two operands, and either may be the valid one.
  const culprit =
    suspects.find(({ operand, object }) =>
      object ? !permits(object, operand.size) : !mappingAt(log, operand.address),
    ) ??
    suspects.find(({ operand, object }) => poisonKind(object, operand.size)) ??
    suspects.find(({ operand }) => isEnriched(operand.address));
  if (!culprit) return { kind: 'wild-access', detail: `the processor refused ${instruction.text}` };

  const { operand, object } = culprit;
  const found = { access: accessOf(operand), pointer: operand.address, object };
  const detail = `unchecked instruction: ${instruction.text}`;
  const poisoned = poisonKind(object, operand.size);
  if (poisoned) return { kind: poisoned, ...found, detail };
  return object && permits(object, operand.size)
    ? { kind: 'wild-access', ...found, detail: `in bounds, but not completed; ${detail}` }
    : { kind: accessKind(object, operand.address), ...found, detail };
}

export function classify(log: Log): Verdict {
  const { signal, registers } = log;
  if (log.isOverMemoryLimit)
    return { kind: 'out-of-memory', bucket: 'loop', detail: 'resident memory kept growing' };
  if (!signal) return { kind: 'timeout' };
  if (log.uninitialized) return { kind: UNINITIALIZED, detail: describeUse(log.uninitialized) };
  const name = signalName(signal.number);
  const check = name === 'SIGILL' && log.stacks[0] && undefinedBehavior(log.stacks[0].code);
  if (check) return { ...check, detail: log.trap?.message ?? check.detail };
  if (name in SIGNAL_KINDS) return { kind: SIGNAL_KINDS[name], detail: log.trap?.message };
  if (!registers) return { kind: 'wild-access', detail: `${name}, which the runtime did not see` };
  if (isInTrap(log)) return classifyTrap(log, registers);
  if (signal.code <= 0) return { kind: 'wild-access', detail: `${name} was sent, not caused` };
  if (signal.code === SI_KERNEL) return classifyProtectionFault(log, registers);
  return classifyPageFault(log, registers, signal.address);
}

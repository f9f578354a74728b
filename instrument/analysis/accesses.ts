// Which operands of an instruction it dereferences, and for how many bytes.
import { NULL, llvm, type Value } from '../llvm/api.js';
import { Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import {
  callAttribute,
  constantOf,
  isKind,
  isPointer,
  sizeOf,
  storeSizeOf,
} from '../llvm/values.js';
import type { Body, Instruction, Operation } from './body.js';
import { Marker } from './markers.js';

export type Extent =
  | { kind: 'fixed'; bytes: number }
  | { kind: 'length'; bytes: Value }
  /** The lanes that `mask` selects, in place or `packed` together from the start. */
  | { kind: 'lanes'; mask: Value; laneBytes: number; packed: boolean };

export interface Access {
  instruction: Instruction;
  operand: number;
  pointer: Value;
  extent: Extent;
  write: boolean;
}

type Use = [operand: number, extent: Extent, write: boolean];

const VA_LIST_BYTES = 24;
// Under the ms_abi attribute, a va_list is one pointer.
const MICROSOFT_ABI = { convention: 79, vaListBytes: 8 };
const BUILTIN_JUMP_BUFFER_BYTES = 24;
// An assembly operand larger than any register is a way to say "some of this memory".
const LARGEST_ASSEMBLY_OPERAND = 64;

const fixed = (bytes: number): Extent => ({ kind: 'fixed', bytes });

function length(bytes: Value): Extent {
  const known = constantOf(bytes);
  return known !== undefined && known >= 0 ? fixed(known) : { kind: 'length', bytes };
}

function lanes(unit: Unit, data: Value, mask: Value, packed = false): Extent {
  const laneBytes = sizeOf(unit, llvm.GetElementType(llvm.TypeOf(data)));
  return { kind: 'lanes', mask, laneBytes, packed };
}

function vaListBytes(instruction: Value): number {
  const fn = llvm.GetBasicBlockParent(llvm.GetInstructionParent(instruction));
  const isMicrosoft = llvm.GetFunctionCallConv(fn) === MICROSOFT_ABI.convention;
  return isMicrosoft ? MICROSOFT_ABI.vaListBytes : VA_LIST_BYTES;
}

type Rule = (operands: Value[], call: Value, unit: Unit) => Use[];

// Sources come first, as they are read first. An intrinsic that is not listed keeps its enriched
// pointer, and the fault handler checks it.
const RULES: [RegExp, Rule][] = [
  [
    /^llvm\.mem(cpy|move)\./,
    (o) => [
      [1, length(o[2]), false],
      [0, length(o[2]), true],
    ],
  ],
  [RegExp(`^${Marker.read}\\.`), (o) => [[0, length(o[1]), false]]],
  [RegExp(`^${Marker.write}\\.`), (o) => [[0, length(o[1]), true]]],
  [/^llvm\.memset\./, (o) => [[0, length(o[2]), true]]],
  // The back end turns these into loads when the length is constant.
  [
    /^(memcmp|bcmp)$/,
    (o) =>
      o.length === 4 && constantOf(o[2]) !== undefined
        ? [
            [0, length(o[2]), false],
            [1, length(o[2]), false],
          ]
        : [],
  ],
  [/^llvm\.va_start/, (_, call) => [[0, fixed(vaListBytes(call)), true]]],
  [
    /^llvm\.va_copy/,
    () => [
      [1, fixed(VA_LIST_BYTES), false],
      [0, fixed(VA_LIST_BYTES), true],
    ],
  ],
  [/^llvm\.eh\.sjlj\.setjmp/, () => [[0, fixed(BUILTIN_JUMP_BUFFER_BYTES), true]]],
  [/^llvm\.eh\.sjlj\.longjmp/, () => [[0, fixed(BUILTIN_JUMP_BUFFER_BYTES), false]]],
  [/^llvm\.masked\.load\./, (o, call, unit) => [[0, lanes(unit, call, o[2]), false]]],
  [/^llvm\.masked\.store\./, (o, _, unit) => [[1, lanes(unit, o[0], o[3]), true]]],
  [/^llvm\.masked\.expandload\./, (o, call, unit) => [[0, lanes(unit, call, o[1], true), false]]],
  [/^llvm\.masked\.compressstore\./, (o, _, unit) => [[1, lanes(unit, o[0], o[2], true), true]]],
  [/^llvm\.x86\.avx2?\.maskload\./, (o, call, unit) => [[0, lanes(unit, call, o[1]), false]]],
  [/^llvm\.x86\.avx2?\.maskstore\./, (o, _, unit) => [[0, lanes(unit, o[2], o[1]), true]]],
  [/^llvm\.x86\.sse2\.maskmov\.dqu/, (o, _, unit) => [[2, lanes(unit, o[0], o[1]), true]]],
  [/^llvm\.x86\.\w+\.ldu\.dq/, (_, call, unit) => [[0, fixed(storeSizeOf(unit, call)), false]]],
  [/^llvm\.x86\.sse\.ldmxcsr/, () => [[0, fixed(4), false]]],
  [/^llvm\.x86\.sse\.stmxcsr/, () => [[0, fixed(4), true]]],
  // These need the real address and touch nothing.
  [/^llvm\.(va_end|prefetch|x86\.(sse2\.clflush|clflushopt|clwb))/, () => [[0, fixed(0), false]]],
];

const allConstraints = (assembly: Value): string[] =>
  llvm.GetInlineAsmConstraintString(assembly, new BigUint64Array(1)).split(',');

const takesArgument = (constraint: string): boolean => !/^(~|!|=(?!\*)|$)/.test(constraint);

/** The constraint of each argument of inline assembly. */
export const assemblyConstraints = (assembly: Value): string[] =>
  allConstraints(assembly).filter(takesArgument);

const TOUCHES_NOTHING =
  /^\s*(\w+:\s*)?(v?prefetch\w*|lea[wlq]?|nop[wlq]?|cl(flush\w*|wb|demote))\s/i;

/** Whether the assembly names a memory argument, and only in instructions that do not access it. */
function isOnlyAddressed(assembly: Value, argument: number): boolean {
  const numbers = allConstraints(assembly).flatMap((text, at) => (takesArgument(text) ? [at] : []));
  const mention = RegExp(`\\$\\{?${numbers[argument]}(?!\\d)`);
  const statements = llvm
    .GetInlineAsmAsmString(assembly, new BigUint64Array(1))
    .split(/[;\n]/)
    .filter((statement) => mention.test(statement));
  return statements.length > 0 && statements.every((statement) => TOUCHES_NOTHING.test(statement));
}

function callUses(unit: Unit, { value, operands, callee }: Operation): Use[] {
  const rule = callee && RULES.find(([pattern]) => pattern.test(callee))?.[1];
  if (rule) return rule(operands, value, unit);
  const target = operands.at(-1)!;
  const constraints = isKind(target, ValueKind.assembly) ? assemblyConstraints(target) : undefined;
  const uses: Use[] = [];
  for (let index = 0, count = llvm.GetNumArgOperands(value); index < count; index++) {
    const attribute = callAttribute(value, constraints ? 'elementtype' : 'byval', index + 1);
    if (attribute === NULL) continue;
    const isUntouched = constraints && isOnlyAddressed(target, index);
    const bytes = isUntouched ? 0 : sizeOf(unit, llvm.GetTypeAttributeValue(attribute));
    const vague = constraints && (bytes > LARGEST_ASSEMBLY_OPERAND || bytes === 0);
    uses.push([
      index,
      fixed(vague ? Math.min(bytes, 1) : bytes),
      !!constraints?.[index].startsWith('='),
    ]);
  }
  return uses;
}

export function operandUses(unit: Unit, instruction: Operation): Use[] {
  const { value, operands } = instruction;
  switch (instruction.opcode) {
    case Opcode.load:
      return [[0, fixed(storeSizeOf(unit, value)), false]];
    case Opcode.store:
      return [[1, fixed(storeSizeOf(unit, operands[0])), true]];
    case Opcode.compareExchange:
    case Opcode.atomicModify:
      return [[0, fixed(storeSizeOf(unit, operands[1])), true]];
    case Opcode.vaArg:
      return [[0, fixed(VA_LIST_BYTES), true]];
    default:
      return instruction.callee === undefined ? [] : callUses(unit, instruction);
  }
}

/** In the order of the body's instructions. */
export function findAccesses({ unit, instructions }: Body): Access[] {
  const accesses: Access[] = [];
  for (const instruction of instructions) {
    for (const [operand, extent, write] of operandUses(unit, instruction)) {
      const pointer = instruction.operands[operand];
      if (isPointer(unit, pointer)) accesses.push({ instruction, operand, pointer, extent, write });
    }
  }
  return accesses;
}

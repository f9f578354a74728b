// Bounds for array fields. Only the front end's own address arithmetic says which field an access
// means, so these checks go in before the optimiser runs. They follow a pointer no further than the
// expression that made it, which leaves container_of and its kin alone.
import { findAccesses } from '../analysis/accesses.js';
import type { Body, Instruction } from '../analysis/body.js';
import { termsOf } from '../analysis/roots.js';
import { llvm, type Type, type Value } from '../llvm/api.js';
import {
  add,
  binary,
  call,
  compare,
  constant,
  distance,
  positionBefore,
  valueOf,
  widen,
  type Operand,
} from '../llvm/build.js';
import { Opcode, TypeKind } from '../llvm/enums.js';
import { insertGuards, type Guard } from '../llvm/guards.js';
import type { Unit } from '../llvm/module.js';
import { constantOf, isArray, isPointer, opcodeOf, operandsOf, sizeOf } from '../llvm/values.js';
import { FATAL, rangeFailure } from '../rewrite/checks.js';

interface Field {
  start: Value;
  size: number;
}

const isStruct = (type: Type): boolean => llvm.GetTypeKind(type) === TypeKind.struct;

// A trailing array may be allocated longer than declared, and one of a single element is often a
// marker for the fields after it. Clang spells out tail padding only in a packed type.
function isBounded(unit: Unit, struct: Type, index: number): boolean {
  const type = llvm.StructGetTypeAtIndex(struct, index);
  if (
    !isArray(type) ||
    llvm.GetArrayLength2(type) <= 1 ||
    llvm.GetStructName(struct)?.startsWith('union.')
  )
    return false;
  let last = llvm.CountStructElementTypes(struct) - 1;
  const lastType = llvm.StructGetTypeAtIndex(struct, last);
  const isBytes = (isArray(lastType) ? llvm.GetElementType(lastType) : lastType) === unit.types.i8;
  if (llvm.IsPackedStruct(struct) && isBytes && sizeOf(unit, lastType) < 8) last--;
  return index < last;
}

/** The field that `pointer` is the address of, if it is a bounded array of type `array`. */
function fieldAt(unit: Unit, pointer: Value, array: Type): Field | undefined {
  if (opcodeOf(pointer) !== Opcode.gep) return undefined;
  const [, first, index, ...more] = operandsOf(pointer);
  const struct = llvm.GetGEPSourceElementType(pointer);
  if (!index || more.length > 0 || constantOf(first) !== 0 || !isStruct(struct)) return undefined;
  const position = constantOf(index)!;
  if (llvm.StructGetTypeAtIndex(struct, position) !== array || !isBounded(unit, struct, position))
    return undefined;
  return { start: pointer, size: sizeOf(unit, array) };
}

/** The array field that a pointer came from by indexing or by decay. `&s.field` is neither. */
function enclosingField(unit: Unit, pointer: Value): Field | undefined {
  for (let step = pointer; opcodeOf(step) === Opcode.gep; step = llvm.GetOperand(step, 0)) {
    const type = llvm.GetGEPSourceElementType(step);
    const field = isArray(type) && fieldAt(unit, llvm.GetOperand(step, 0), type);
    if (field) return field;
    // Going backwards by bytes is how container_of leaves a field.
    if (type === unit.types.i8 && step !== pointer) return undefined;
    if (
      type === unit.types.i8 &&
      termsOf(unit, step).offset < 0 &&
      opcodeOf(llvm.GetOperand(step, 0)) !== Opcode.gep
    )
      return undefined;
  }
  return undefined;
}

type Reach = (unit: Unit, operands: Value[], width: number) => Operand;
const UNLIMITED = constant(-1);

const stringBytes = (unit: Unit, string: Value, width: number, limit: Operand = UNLIMITED): Value =>
  call(
    unit,
    '__cup_string_bytes',
    unit.types.i64,
    [string, constant(width), limit],
    ['nofree', 'nosync'],
  );
const counted =
  (index: number): Reach =>
  (unit, operands, width) =>
    binary(unit, Opcode.mul, widen(unit, operands[index]), constant(width));
const copied: Reach = (unit, operands, width) =>
  add(unit, stringBytes(unit, operands[1], width), constant(width));
const appended: Reach = (unit, operands, width) => {
  const added = stringBytes(
    unit,
    operands[1],
    width,
    operands.length > 3 ? widen(unit, operands[2]) : UNLIMITED,
  );
  return add(unit, add(unit, stringBytes(unit, operands[0], width), added), constant(width));
};

// How far library functions write through their first argument, and read through their second.
const FUNCTIONS: { pattern: RegExp; arity: number; writes: Reach; reads?: Reach }[] = [
  { pattern: /^w?mem(cpy|move|pcpy)$/, arity: 3, writes: counted(2), reads: counted(2) },
  { pattern: /^(w?memset|st[rp]ncpy|wc[sp]ncpy)$/, arity: 3, writes: counted(2) },
  { pattern: /^(explicit_)?bzero$/, arity: 2, writes: counted(1) },
  { pattern: /^(st[rp]|wc[sp])cpy$/, arity: 2, writes: copied },
  { pattern: /^(str|wcs)cat$/, arity: 2, writes: appended },
  { pattern: /^(str|wcs)ncat$/, arity: 3, writes: appended },
];

function guardField(
  unit: Unit,
  { value }: Instruction,
  pointer: Value,
  write: boolean,
  reach: () => Operand,
): Guard[] {
  const field = isPointer(unit, pointer) && enclosingField(unit, pointer);
  if (!field) return [];
  positionBefore(unit, value);
  const extent = reach();
  const bytes = valueOf(unit, extent);
  const offset = distance(unit, field.start, pointer);
  const failure =
    typeof extent === 'number'
      ? rangeFailure(unit, offset, bytes, constant(0), constant(field.size))
      : compare(
          unit,
          'uge',
          offset,
          constant(Math.max(0, field.size - Number(extent.constant) + 1)),
        );
  const operands = [field.start, constant(field.size), offset, bytes, constant(Number(write))];
  const report = (): void => void call(unit, '__cup_fail_field', unit.types.void, operands, FATAL);
  return [
    { before: value, failures: [failure], location: llvm.InstructionGetDebugLoc(value), report },
  ];
}

/** Returns the number of checks. */
export function checkFields(body: Body): number {
  const { unit } = body;
  const guards = findAccesses(body).flatMap(({ instruction, pointer, extent, write }) => {
    if (extent.kind === 'lanes' || extent.bytes === 0) return [];
    return guardField(unit, instruction, pointer, write, () =>
      extent.kind === 'fixed' ? constant(extent.bytes) : widen(unit, extent.bytes),
    );
  });
  for (const instruction of body.instructions) {
    const { callee, operands } = instruction;
    const known =
      callee &&
      FUNCTIONS.find(({ pattern, arity }) => pattern.test(callee) && operands.length === arity + 1);
    if (!known) continue;
    const width = callee.startsWith('w') ? 4 : 1;
    if (known.reads)
      guards.push(
        ...guardField(unit, instruction, operands[1], false, () =>
          known.reads!(unit, operands, width),
        ),
      );
    guards.push(
      ...guardField(unit, instruction, operands[0], true, () =>
        known.writes(unit, operands, width),
      ),
    );
  }
  insertGuards(unit, guards);
  return guards.length;
}

// Bounds for array fields. Only the front end's own address arithmetic says which field an access
// means, so these checks go in before the optimiser runs. They follow a pointer no further than the
// expression that made it, so idioms such as container_of are not reported.
import { findAccesses } from '../analysis/accesses.js';
import type { Body, Instruction } from '../analysis/body.js';
import { isChecked } from '../analysis/opt-outs.js';
import { termsOf } from '../analysis/roots.js';
import { llvm, type Type, type Value } from '../llvm/api.js';
import {
  call,
  compare,
  constant,
  distance,
  positionBefore,
  widen,
  type Operand,
} from '../llvm/build.js';
import { Opcode, TypeKind, ValueKind } from '../llvm/enums.js';
import { insertGuards, type Guard } from '../llvm/guards.js';
import type { Unit } from '../llvm/module.js';
import { constantOf, isArray, isKind, opcodeOf, operandsOf, sizeOf } from '../llvm/values.js';
import { rangeFailure } from '../rewrite/checks.js';
import { FATAL } from '../rewrite/reports.js';
import { libraryAccesses } from './library-calls.js';
import { lastFields } from './padding.js';
import { offsetsAfter, type Offsets } from './proofs.js';

interface Field {
  start: Value;
  size: number;
}

const isStruct = (type: Type): boolean => llvm.GetTypeKind(type) === TypeKind.struct;

interface Layouts {
  unit: Unit;
  lastFieldOf: (struct: Type) => number;
}

// A trailing array may be allocated longer than declared, and one of a single element is often a
// marker for the fields after it.
const isBounded = ({ lastFieldOf }: Layouts, struct: Type, index: number, array: Type): boolean =>
  /^(struct|class)\./.test(llvm.GetStructName(struct) ?? '') &&
  index < llvm.CountStructElementTypes(struct) &&
  llvm.StructGetTypeAtIndex(struct, index) === array &&
  llvm.GetArrayLength2(array) > 1 &&
  index < lastFieldOf(struct);

/** The field that `pointer` is the address of, if it is a bounded array of type `array`. */
function fieldAt(layouts: Layouts, pointer: Value, array: Type): Field | undefined {
  let struct: Type;
  let position: number | undefined = 0;
  if (isKind(pointer, ValueKind.variable)) {
    // The address of a global's first field folds to the global.
    struct = llvm.GlobalGetValueType(pointer);
  } else if (opcodeOf(pointer) === Opcode.gep && llvm.GetNumOperands(pointer) === 3) {
    struct = llvm.GetGEPSourceElementType(pointer);
    position = constantOf(llvm.GetOperand(pointer, 2));
  } else return undefined;
  const isField = isStruct(struct) && isBounded(layouts, struct, position!, array);
  return isField ? { start: pointer, size: sizeOf(layouts.unit, array) } : undefined;
}

function resultTypeOf(gep: Value): Type {
  const inner = (type: Type, index: Value): Type =>
    isStruct(type)
      ? llvm.StructGetTypeAtIndex(type, constantOf(index)!)
      : llvm.GetElementType(type);
  return operandsOf(gep).slice(2).reduce(inner, llvm.GetGEPSourceElementType(gep));
}

/** The array field that a pointer came from by indexing or by decay. `&s.field` is neither. */
function enclosingField(layouts: Layouts, pointer: Value): Field | undefined {
  const { unit } = layouts;
  let usedAs: Type | undefined;
  for (let step = pointer; opcodeOf(step) === Opcode.gep; step = llvm.GetOperand(step, 0)) {
    const type = llvm.GetGEPSourceElementType(step);
    // A cast, or a step back by bytes, is how container_of leaves a field.
    if (usedAs !== undefined && usedAs !== resultTypeOf(step)) return undefined;
    if (type === unit.types.i8 && termsOf(unit, step).offset < 0) return undefined;
    const field = isArray(type) && fieldAt(layouts, llvm.GetOperand(step, 0), type);
    if (field) return field;
    usedAs = type;
  }
  return undefined;
}

interface FieldAccess {
  pointer: Value;
  write: boolean;
  afterwards?: boolean;
  bytes: () => Operand;
}

function isSurelyInField(unit: Unit, field: Field, pointer: Value, bytes: number): boolean {
  let offsets: Offsets = [0, 0];
  for (let step = pointer; step !== field.start; step = llvm.GetOperand(step, 0))
    offsets = offsetsAfter(unit, step, offsets);
  return bytes >= 0 && offsets[0] >= 0 && offsets[1] + bytes <= field.size;
}

function guardField(
  layouts: Layouts,
  { value }: Instruction,
  { pointer, write, afterwards, bytes }: FieldAccess,
): Guard[] {
  const { unit } = layouts;
  const field = enclosingField(layouts, pointer);
  if (!field) return [];
  const before = afterwards ? llvm.GetNextInstruction(value) : value;
  const location = llvm.InstructionGetDebugLoc(value);
  positionBefore(unit, before, location);
  const length = bytes();
  const known = typeof length === 'number' ? constantOf(length) : Number(length.constant);
  if (known !== undefined && isSurelyInField(unit, field, pointer, known)) return [];
  const offset = distance(unit, field.start, pointer);
  const failure =
    typeof length === 'number'
      ? rangeFailure(unit, offset, length, constant(0), constant(field.size))
      : compare(
          unit,
          'uge',
          offset,
          constant(Math.max(0, field.size - Number(length.constant) + 1)),
        );
  const operands = [field.start, constant(field.size), offset, length, constant(Number(write))];
  const report = (): void => void call(unit, '__cup_fail_field', unit.types.void, operands, FATAL);
  return [{ before, failures: [failure], location, report }];
}

function checkBody(layouts: Layouts, body: Body): number {
  const { unit } = body;
  const direct = findAccesses(body).flatMap(({ instruction, pointer, extent, write }) => {
    if (extent.kind === 'lanes' || extent.bytes === 0) return [];
    const bytes = (): Operand =>
      extent.kind === 'fixed' ? constant(extent.bytes) : widen(unit, extent.bytes);
    return guardField(layouts, instruction, { pointer, write, bytes });
  });
  const byLibrary = body.instructions.flatMap((instruction) =>
    libraryAccesses(unit, instruction).flatMap((access) =>
      guardField(layouts, instruction, access),
    ),
  );
  insertGuards(unit, [...direct, ...byLibrary]);
  return direct.length + byLibrary.length;
}

/** `bodies` are all of the module's. Returns the number of checks. */
export function checkFields(unit: Unit, bodies: Body[]): number {
  const layouts = { unit, lastFieldOf: lastFields(unit, bodies) };
  return bodies
    .filter(({ fn }) => isChecked(fn))
    .reduce((count, body) => count + checkBody(layouts, body), 0);
}

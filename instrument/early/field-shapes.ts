// Recognises, in the front end's address arithmetic, a pointer that comes from an array field.
import { termsOf } from '../analysis/roots.js';
import { llvm, type Type, type Value } from '../llvm/api.js';
import { Opcode, TypeKind, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { constantOf, isArray, isKind, opcodeOf, operandsOf, sizeOf } from '../llvm/values.js';

export interface Field {
  start: Value;
  size: number;
}

const isStruct = (type: Type): boolean => llvm.GetTypeKind(type) === TypeKind.struct;

export interface Layouts {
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
export function enclosingField(layouts: Layouts, pointer: Value): Field | undefined {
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

const isNegation = (index: Value): boolean =>
  opcodeOf(index) === Opcode.sub && constantOf(llvm.GetOperand(index, 0)) === 0;

function startsWithArray(type: Type): boolean {
  if (!isStruct(type) || llvm.CountStructElementTypes(type) === 0) return false;
  const first = llvm.StructGetTypeAtIndex(type, 0);
  return isArray(first) || startsWithArray(first);
}

/**
 * Whether a getelementptr may be how a helper gets from a field to the structure around it: by a
 * step back in bytes, as container_of does, or by a cast from the first field.
 */
export function mayLeaveField(unit: Unit, gep: Value): boolean {
  const type = llvm.GetGEPSourceElementType(gep);
  if (type !== unit.types.i8) return startsWithArray(type);
  return termsOf(unit, gep).offset < 0 || isNegation(llvm.GetOperand(gep, 1));
}

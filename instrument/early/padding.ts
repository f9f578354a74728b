// Finds a structure's last field. Where LLVM would give the type another size than C does, as after
// bit-fields, in a class that is not plain data, and under a raised alignment, clang adds an element
// of padding that looks like a field.
import type { Body } from '../analysis/body.js';
import { llvm, type Type, type Value } from '../llvm/api.js';
import { Opcode, TypeKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { constantOf, isArray, opcodeOf, sizeOf, usersOf, variablesOf } from '../llvm/values.js';

const lastElement = (struct: Type): number => llvm.CountStructElementTypes(struct) - 1;

function mayEndInPadding(unit: Unit, struct: Type): boolean {
  const type = llvm.StructGetTypeAtIndex(struct, lastElement(struct));
  if ((isArray(type) ? llvm.GetElementType(type) : type) !== unit.types.i8) return false;
  const [bytes, size] = [sizeOf(unit, type), sizeOf(unit, struct)];
  // Padding is shorter than the alignment, which is a power of two that divides the size.
  const largestAlignment = size & -size;
  if (bytes === 0 || bytes >= largestAlignment) return false;
  const offset = llvm.OffsetOfElement(unit.layout, struct, lastElement(struct));
  const alignment = llvm.ABIAlignmentOfType(unit.layout, struct);
  return offset + bytes === size && Math.ceil(offset / alignment) * alignment < size;
}

/** The structures whose last element the module takes the address of. That is never padding. */
function withUsedEnd(unit: Unit, bodies: Body[]): Set<Type> {
  const addresses: Value[] = [
    ...bodies.flatMap(({ instructions }) =>
      instructions.filter(({ opcode }) => opcode === Opcode.gep).map(({ value }) => value),
    ),
    ...variablesOf(unit)
      .flatMap(usersOf)
      .filter((user) => opcodeOf(user) === Opcode.gep),
  ];
  const structs = new Set<Type>();
  for (const address of addresses) {
    const type = llvm.GetGEPSourceElementType(address);
    if (structs.has(type) || llvm.GetTypeKind(type) !== TypeKind.struct) continue;
    const position = llvm.GetNumOperands(address) > 2 && constantOf(llvm.GetOperand(address, 2));
    if (position === lastElement(type)) structs.add(type);
  }
  return structs;
}

/** Gives the position of a structure's last field. `bodies` are all of the module's. */
export function lastFields(unit: Unit, bodies: Body[]): (struct: Type) => number {
  let usedEnds: Set<Type> | undefined;
  return (struct) => {
    const isPadded =
      mayEndInPadding(unit, struct) && !(usedEnds ??= withUsedEnd(unit, bodies)).has(struct);
    return lastElement(struct) - Number(isPadded);
  };
}

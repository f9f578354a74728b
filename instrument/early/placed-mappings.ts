// A program that asks for a mapping at some address then compares the result with that address. The
// result has a capability, and the address has none or another. So in the function that asks, tests
// for equality compare real addresses.
import { readBody, type Instruction } from '../analysis/body.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { call, positionBefore } from '../llvm/build.js';
import { Opcode, Predicate, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { constantOf, isKind, isPointer, opcodeOf, usersOf } from '../llvm/values.js';

const MAPPERS = ['mmap', 'mmap64'];
const EQUALITIES: number[] = [Predicate.eq, Predicate.ne];
const FIRST_ADDRESS = 4096;

/** Null, MAP_FAILED and small numbers are no mapping's address. */
function mayBeAddress(value: Value): boolean {
  const number = opcodeOf(value) === Opcode.intToPtr ? llvm.GetOperand(value, 0) : value;
  return !isKind(value, ValueKind.null) && (constantOf(number) ?? Infinity) >= FIRST_ADDRESS;
}

const comparesAddresses = (unit: Unit, { value, opcode, operands }: Instruction): boolean =>
  opcode === Opcode.icmp &&
  EQUALITIES.includes(llvm.GetICmpPredicate(value)) &&
  (isPointer(unit, operands[0]) || llvm.TypeOf(operands[0]) === unit.types.i64) &&
  operands.every(mayBeAddress);

export function comparePlacedMappings(unit: Unit): void {
  const askers = MAPPERS.map((name) => llvm.GetNamedFunction(unit.module, name))
    .flatMap((mapper) => (mapper === NULL ? [] : usersOf(mapper)))
    .filter((user) => opcodeOf(user) === Opcode.call || opcodeOf(user) === Opcode.invoke)
    .filter((user) => mayBeAddress(llvm.GetOperand(user, 0)))
    .map((user) => llvm.GetBasicBlockParent(llvm.GetInstructionParent(user)));
  for (const fn of new Set(askers)) {
    for (const instruction of readBody(unit, fn).instructions) {
      if (!comparesAddresses(unit, instruction)) continue;
      positionBefore(unit, instruction.value);
      instruction.operands.forEach((side, index) => {
        const address = call(unit, 'cup_strip', llvm.TypeOf(side), [side]);
        llvm.SetOperand(instruction.value, index, address);
      });
    }
  }
}

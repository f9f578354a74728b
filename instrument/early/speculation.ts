// InstCombine turns a load from `c ? a : b` into loads of both, if both could be read where the
// choice was made. It ignores `sanitize_address`, and a `free` between the choice and the load. So
// each such load is pointed at a dummy for the case in which its value is not chosen.
import { NULL, llvm, type Value } from '../llvm/api.js';
import { positionBefore, select } from '../llvm/build.js';
import { addPrivate } from '../llvm/data.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { opcodeOf, operandsOf, storeSizeOf, usersOf } from '../llvm/values.js';
import { isProvedAccess } from './proofs.js';

const NAME_FROM_INSTCOMBINE = /\.val(\.i)*\d*$/;
const LARGEST_ALIGNMENT = 64;

/** Whether `choice` follows the load in its block, with a condition that is known by then. */
function canChooseAt(load: Value, choice: Value, condition: Value): boolean {
  let next = load;
  while (next !== NULL && next !== choice && next !== condition)
    next = llvm.GetNextInstruction(next);
  return next === choice;
}

/** `choice` may be any value. Only a select between speculated loads is changed. */
export function undoSpeculation(unit: Unit, choice: Value): void {
  if (opcodeOf(choice) !== Opcode.select) return;
  const [condition, ...arms] = operandsOf(choice);
  if (llvm.TypeOf(condition) !== llvm.IntTypeInContext(unit.context, 1)) return;
  arms.forEach((load, position) => {
    const isSpeculated =
      opcodeOf(load) === Opcode.load && NAME_FROM_INSTCOMBINE.test(llvm.GetValueName(load));
    if (!isSpeculated || usersOf(load).length > 1 || !canChooseAt(load, choice, condition)) return;
    const pointer = llvm.GetOperand(load, 0);
    if (llvm.TypeOf(pointer) !== unit.types.pointer) return;
    if (isProvedAccess(unit, pointer, storeSizeOf(unit, load))) return;
    const dummy = addPrivate(unit, llvm.ConstNull(llvm.TypeOf(load)));
    llvm.SetAlignment(dummy, LARGEST_ALIGNMENT);
    const [yes, no] = position === 0 ? [pointer, dummy] : [dummy, pointer];
    positionBefore(unit, load);
    llvm.SetOperand(load, 0, select(unit, condition, yes, no));
    llvm.SetValueName(load, '');
  });
}

// `static const char *name = "text"` is a variable, but one that nothing changes. The optimiser
// would find that out too late, since what it learns of addresses must pass through hiding.ts.
import { llvm, type Value } from '../llvm/api.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { isLocal, isPointer, opcodeOf, usersOf, variablesOf } from '../llvm/values.js';

/** Puts the initial value in place of each load from a pointer variable that is only ever loaded. */
export function foldConstantPointers(unit: Unit): void {
  const loadsPointer = (user: Value): boolean =>
    opcodeOf(user) === Opcode.load && isPointer(unit, user) && !llvm.GetVolatile(user);
  for (const variable of variablesOf(unit)) {
    const isPrivate = isLocal(variable) && !llvm.GetSection(variable);
    if (!isPrivate || llvm.GlobalGetValueType(variable) !== unit.types.pointer) continue;
    const users = usersOf(variable);
    if (!users.every(loadsPointer)) continue;
    for (const user of users) {
      llvm.ReplaceAllUsesWith(user, llvm.GetInitializer(variable));
      llvm.InstructionEraseFromParent(user);
    }
  }
}

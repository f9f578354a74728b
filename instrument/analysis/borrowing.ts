// Escape analysis across calls. A function that only accesses a parameter at constant offsets
// borrows it: if the object is large enough, the caller can pass the real address.
import { NULL, llvm, type Value } from '../llvm/api.js';
import { Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import {
  calleeName,
  constantOf,
  functionAttribute,
  isExact,
  isKind,
  isPointer,
  opcodeOf,
  operandsOf,
  parametersOf,
  storeSizeOf,
  usersOf,
} from '../llvm/values.js';
import { isAccessMarker } from './markers.js';
import { termsOf } from './roots.js';

/** How many bytes the callee may access through an argument; Infinity if it may do anything. */
export type Borrowing = (call: Value, argument: number) => number;

/** `functions` must not have been instrumented yet. */
export function analyzeBorrowing(unit: Unit, functions: Value[]): Borrowing {
  const accessedBytes = new Map<Value, number>();

  const ofArgument: Borrowing = (call, argument) => {
    const callee = llvm.GetOperand(call, llvm.GetNumOperands(call) - 1);
    const isKnown =
      isKind(callee, ValueKind.function) &&
      isExact(callee) &&
      llvm.GetCalledFunctionType(call) === llvm.GlobalGetValueType(callee);
    // LLVM has already found the parameters whose value goes nowhere.
    if (
      !isKnown ||
      argument >= llvm.CountParams(callee) ||
      functionAttribute(callee, 'nocapture', argument + 1) === NULL
    )
      return Infinity;
    return ofParameter(llvm.GetParam(callee, argument));
  };

  const ofUse = (user: Value, pointer: Value): number => {
    const operands = operandsOf(user);
    switch (opcodeOf(user)) {
      case Opcode.load:
        return storeSizeOf(unit, user);
      case Opcode.store:
        return operands[0] === pointer ? Infinity : storeSizeOf(unit, operands[0]);
      case Opcode.icmp:
        return isKind(operands[1], ValueKind.null) ? 0 : Infinity;
      case Opcode.gep: {
        const { offset, variables } = termsOf(unit, user);
        return variables.length > 0 || offset < 0 || !isPointer(unit, user)
          ? Infinity
          : offset + ofPointer(user);
      }
      case Opcode.call:
      case Opcode.invoke: {
        const callee = calleeName(user);
        if (!/^llvm\.mem(cpy|move|set)\./.test(callee) && !isAccessMarker(callee))
          return Math.max(
            ...operands.map((operand, index) =>
              operand === pointer ? ofArgument(user, index) : 0,
            ),
          );
        const length = constantOf(operands[isAccessMarker(callee) ? 1 : 2]) ?? -1;
        return length < 0 ? Infinity : length;
      }
      default:
        return Infinity;
    }
  };

  const ofPointer = (pointer: Value): number =>
    usersOf(pointer).reduce((most, user) => Math.max(most, ofUse(user, pointer)), 0);

  const ofParameter = (parameter: Value): number => {
    // A recursive call finds the provisional Infinity, which ends the recursion.
    if (!accessedBytes.has(parameter))
      accessedBytes.set(parameter, Infinity).set(parameter, ofPointer(parameter));
    return accessedBytes.get(parameter)!;
  };

  for (const fn of functions)
    parametersOf(fn).forEach(
      (parameter, index) =>
        functionAttribute(fn, 'nocapture', index + 1) !== NULL && ofParameter(parameter),
    );
  return ofArgument;
}

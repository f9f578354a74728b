// The source line that a report will name.
import type { Body, Instruction } from '../analysis/body.js';
import { Marker, findMarkers } from '../analysis/markers.js';
import { llvm, type Metadata, type Value } from '../llvm/api.js';
import { Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { isKind, opcodeOf, usersOf } from '../llvm/values.js';

/** A store that LLVM has moved out of a loop gets its line back from its marker. */
export function restoreStoreLines(unit: Unit): void {
  for (const marker of findMarkers(unit, Marker.write)) {
    const pointer = llvm.GetOperand(marker, 0);
    // A constant's users may be in other functions.
    if (!isKind(pointer, ValueKind.instruction) && !isKind(pointer, ValueKind.argument)) continue;
    const next = llvm.GetNextInstruction(marker);
    if (opcodeOf(next) === Opcode.store && llvm.GetDebugLocLine(next)) continue;
    for (const user of usersOf(pointer))
      if (
        opcodeOf(user) === Opcode.store &&
        llvm.GetOperand(user, 1) === pointer &&
        !llvm.GetDebugLocLine(user)
      )
        llvm.InstructionSetDebugLoc(user, llvm.InstructionGetDebugLoc(marker));
  }
}

/**
 * The optimiser drops the line of an instruction that it moves; the line of its pointer is used
 * then.
 */
export function locationOf(body: Body, instruction: Instruction, pointer: Value): Metadata {
  if (llvm.GetDebugLocLine(instruction.value))
    return llvm.InstructionGetDebugLoc(instruction.value);
  const { instructions } = instruction.node;
  const candidates = [
    body.byValue.get(pointer),
    ...instructions.slice(instruction.index + 1, instruction.index + 9),
    ...instructions.slice(Math.max(0, instruction.index - 8), instruction.index).reverse(),
  ];
  const located = candidates.find(
    (candidate) => candidate && llvm.GetDebugLocLine(candidate.value),
  );
  return llvm.InstructionGetDebugLoc((located ?? instruction).value);
}

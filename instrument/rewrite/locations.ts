// The source line that a report will name.
import type { Body, Instruction } from '../analysis/body.js';
import { llvm, type Metadata, type Value } from '../llvm/api.js';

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

import { NULL, llvm, type Block, type Value } from '../llvm/api.js';
import { Opcode } from '../llvm/enums.js';

const CALLS: number[] = [Opcode.call, Opcode.invoke, Opcode.callBranch];

export function instructionsIn(block: Block): Value[] {
  const instructions: Value[] = [];
  for (let next = llvm.GetFirstInstruction(block); next !== NULL;) {
    instructions.push(next);
    next = llvm.GetNextInstruction(next);
  }
  return instructions;
}

export function blocksOf(fn: Value): Block[] {
  const blocks: Block[] = [];
  for (let next = llvm.GetFirstBasicBlock(fn); next !== NULL; next = llvm.GetNextBasicBlock(next))
    blocks.push(next);
  return blocks;
}

export const callsOf = (fn: Value): Value[] =>
  blocksOf(fn)
    .flatMap(instructionsIn)
    .filter((it) => CALLS.includes(llvm.GetInstructionOpcode(it)));

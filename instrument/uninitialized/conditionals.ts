// A `?:` whose arms only compute a value is no branch in an optimised program. Programs rely on
// that when they pass over a table that is only partly filled, as zlib does to slide its window. So
// it becomes a `select`, whose result is unwritten if its condition is. Clang does the same by
// itself, at every level, when both arms are constants.
import { NULL, llvm, type Block, type Value } from '../llvm/api.js';
import { moveHere, positionBefore, select } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { opcodeOf, usersOf } from '../llvm/values.js';
import { blocksOf, instructionsIn } from './instructions.js';

const FLOATING = { multiply: 13, compare: 43, negate: 66 };

function onlyComputes(instruction: Value): boolean {
  const opcode = opcodeOf(instruction);
  const isAmong = (first: number, last: number): boolean => opcode >= first && opcode <= last;
  if (opcode === Opcode.load)
    return (
      opcodeOf(llvm.GetOperand(instruction, 0)) === Opcode.alloca && !llvm.GetVolatile(instruction)
    );
  // These are the arithmetic without divisions, the bit operations, and the casts and comparisons.
  return (
    isAmong(Opcode.add, FLOATING.multiply) ||
    isAmong(Opcode.shl, Opcode.xor) ||
    isAmong(Opcode.trunc, FLOATING.compare) ||
    opcode === Opcode.select ||
    opcode === FLOATING.negate
  );
}

interface Arm {
  instructions: Value[];
  last: Block;
  join: Block;
}

/** `flattened` has the blocks of the conditionals that are done, which an arm may run through. */
function readArm(first: Block, flattened: Set<Block>): Arm | undefined {
  if (usersOf(llvm.BasicBlockAsValue(first)).length !== 1) return undefined;
  const instructions: Value[] = [];
  for (let last = first; ;) {
    const own = instructionsIn(last);
    const end = own.pop()!;
    if (opcodeOf(end) !== Opcode.branch || !own.every(onlyComputes)) return undefined;
    instructions.push(...own);
    const next = llvm.GetSuccessor(end, 0);
    if (flattened.has(next)) last = next;
    else return llvm.GetNumSuccessors(end) === 1 ? { instructions, last, join: next } : undefined;
  }
}

function flatten(unit: Unit, branch: Value, flattened: Set<Block>): void {
  const starts = [0, 1].map((index) => llvm.GetSuccessor(branch, index));
  if (!llvm.GetValueName(llvm.BasicBlockAsValue(starts[0])).startsWith('cond.true')) return;
  const [yes, no] = starts.map((start) => readArm(start, flattened));
  if (!yes || !no || yes.join !== no.join) return;
  const phi = llvm.GetFirstInstruction(yes.join);
  if (opcodeOf(phi) !== Opcode.phi || llvm.GetNumOperands(phi) !== 2) return;
  if (opcodeOf(llvm.GetNextInstruction(phi)) === Opcode.phi) return;

  positionBefore(unit, branch, NULL);
  for (const instruction of [...yes.instructions, ...no.instructions]) moveHere(unit, instruction);
  const [ifYes, ifNo] = [yes, no].map(({ last }) =>
    llvm.GetOperand(phi, llvm.GetIncomingBlock(phi, 0) === last ? 0 : 1),
  );
  positionBefore(unit, branch);
  const condition = llvm.GetOperand(branch, 0);
  llvm.ReplaceAllUsesWith(phi, select(unit, condition, ifYes, ifNo));
  llvm.InstructionEraseFromParent(phi);
  // The empty blocks stay, for the optimiser to remove.
  llvm.SetOperand(branch, 0, llvm.ConstInt(llvm.TypeOf(condition), 1, 0));
  flattened.add(starts[0]).add(yes.join);
}

/** Takes the front end's code. An inner conditional comes after the branch of the outer one. */
export function flattenConditionals(unit: Unit, fn: Value): void {
  const flattened = new Set<Block>();
  for (const block of blocksOf(fn).reverse()) {
    const end = llvm.GetBasicBlockTerminator(block);
    if (opcodeOf(end) === Opcode.branch && llvm.GetNumSuccessors(end) === 2)
      flatten(unit, end, flattened);
  }
}

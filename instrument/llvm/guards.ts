// Branches to cold code. The C API cannot split a block, so the instructions before each guard move
// to a new block in front. The terminator stays where it is, and with it the phis of its successors.
import { NULL, llvm, type Block, type Metadata, type Value } from './api.js';
import { moveHere, positionAtEnd, positionBefore, setMetadata } from './build.js';
import type { Unit } from './module.js';

export interface Guard {
  before: Value;
  /** Each is tested by a branch of its own. */
  failures: Value[];
  location: Metadata;
  /** Builds the cold code. */
  report: () => void;
  /** The cold code may return, and the program then goes on past the guard. */
  resumes?: boolean;
  /** Builds a cold test that lets a guard resume without running the rest of its cold code. */
  excuse?: () => Value;
}

function branchWeights(unit: Unit): Metadata[] {
  const weight = (count: number): Metadata =>
    llvm.ValueAsMetadata(llvm.ConstInt(llvm.IntTypeInContext(unit.context, 32), count, 0));
  return [llvm.MDStringInContext2(unit.context, 'branch_weights', 14), weight(1), weight(1 << 20)];
}

// The terminator is out of the block meanwhile, or its successors' phis would be changed too.
function divertPredecessors(unit: Unit, block: Block): Block {
  const head = llvm.InsertBasicBlockInContext(unit.context, block, '');
  const terminator = llvm.GetBasicBlockTerminator(block);
  llvm.InstructionRemoveFromParent(terminator);
  llvm.ReplaceAllUsesWith(llvm.BasicBlockAsValue(block), llvm.BasicBlockAsValue(head));
  positionAtEnd(unit, block);
  llvm.InsertIntoBuilderWithName(unit.builder, terminator, '');
  return head;
}

function buildCold(unit: Unit, guard: Guard, cold: Block, passed: Block): void {
  positionAtEnd(unit, cold, guard.location);
  if (guard.excuse) {
    const rest = llvm.AppendBasicBlockInContext(unit.context, llvm.GetBasicBlockParent(cold), '');
    llvm.BuildCondBr(unit.builder, guard.excuse(), passed, rest);
    positionAtEnd(unit, rest, guard.location);
  }
  guard.report();
  if (guard.resumes) llvm.BuildBr(unit.builder, passed);
  else llvm.BuildUnreachable(unit.builder);
}

function splitBlock(unit: Unit, block: Block, guards: Map<Value, Guard[]>, count: number): void {
  const weights = branchWeights(unit);
  let head = divertPredecessors(unit, block);
  positionAtEnd(unit, head);
  while (count > 0) {
    const instruction = llvm.GetFirstInstruction(block);
    for (const guard of guards.get(instruction) ?? []) {
      const cold = llvm.AppendBasicBlockInContext(
        unit.context,
        llvm.GetBasicBlockParent(block),
        '',
      );
      for (const failure of guard.failures) {
        const next = --count ? llvm.InsertBasicBlockInContext(unit.context, block, '') : block;
        positionAtEnd(unit, head, guard.location);
        setMetadata(unit, llvm.BuildCondBr(unit.builder, failure, cold, next), 'prof', weights);
        head = next;
      }
      buildCold(unit, guard, cold, head);
      positionAtEnd(unit, head);
    }
    if (count > 0) moveHere(unit, instruction);
  }
}

/** Guards before one instruction are tested in the order given. */
export function insertGuards(unit: Unit, guards: Guard[]): void {
  const byInstruction = new Map<Value, Guard[]>();
  const branchCounts = new Map<Block, number>();
  for (const guard of guards) {
    const block = llvm.GetInstructionParent(guard.before);
    byInstruction.set(guard.before, [...(byInstruction.get(guard.before) ?? []), guard]);
    branchCounts.set(block, (branchCounts.get(block) ?? 0) + guard.failures.length);
  }
  for (const [block, count] of branchCounts) splitBlock(unit, block, byInstruction, count);
}

/** Puts the given allocas first in the entry block, where a split cannot make them dynamic. */
export function gatherAllocas(unit: Unit, entry: Block, allocas: Value[]): void {
  const pending = new Set(allocas);
  let first = llvm.GetFirstInstruction(entry);
  while (pending.delete(first)) first = llvm.GetNextInstruction(first);
  positionBefore(unit, first, NULL);
  for (const alloca of pending) moveHere(unit, alloca);
}

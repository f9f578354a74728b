// Clones a function's body, so that it has one body that reports its comparisons and headroom to
// the executor, and a fast one that does not. A flag chooses between them on entry. Both are in the
// one function, so they share its symbol, frame, variable arguments and debug information.
import { incomingNode, readBody, type Body, type Instruction } from '../analysis/body.js';
import { isStaticAlloca } from '../analysis/objects.js';
import { llvm, type Block, type Value } from '../llvm/api.js';
import { compare, load, moveHere, positionAtEnd, setMetadata } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { executorVariable } from './executor.js';

const INDIRECT_BRANCH = 4;
/** The callee saves the registers, so the fast body's frame pays little for the other's calls. */
const PRESERVE_MOST = 14;
const FAST_RUNS_PER_TRACED_RUN = 64;

const isReport = ({ callee }: Instruction): boolean =>
  callee?.startsWith('__sanitizer_cov_trace_') ?? false;

/** A label's address names one block, so code that jumps to one cannot be copied. */
export const canBeCloned = ({ instructions }: Body): boolean =>
  !instructions.some(({ opcode }) => opcode === INDIRECT_BRANCH || opcode === Opcode.callBranch);

/** Copies all but the static allocas, and returns the copy of the entry block. */
function copyBlocks(body: Body): Block {
  const { unit, fn, nodes, instructions } = body;
  const copies = new Map<Value, Value>();
  const blocks = nodes.map((node) => {
    const block = llvm.AppendBasicBlockInContext(unit.context, fn, '');
    copies.set(llvm.BasicBlockAsValue(node.block), llvm.BasicBlockAsValue(block));
    positionAtEnd(unit, block);
    for (const instruction of node.instructions) {
      const { value, opcode } = instruction;
      if (isStaticAlloca(instruction)) continue;
      if (opcode === Opcode.phi) {
        // The C API cannot change a phi's blocks.
        copies.set(value, llvm.BuildPhi(unit.builder, llvm.TypeOf(value), ''));
      } else {
        copies.set(value, llvm.InstructionClone(value));
        llvm.InsertIntoBuilderWithName(unit.builder, copies.get(value)!, '');
      }
    }
    return block;
  });

  for (const instruction of instructions) {
    const copy = copies.get(instruction.value);
    if (!copy) continue;
    instruction.operands.forEach((operand, index) => {
      const copied = copies.get(operand);
      if (instruction.opcode === Opcode.phi) {
        const from = incomingNode(body, instruction, index);
        if (from) llvm.AddIncoming(copy, [copied ?? operand], [blocks[from.order]], 1);
      } else if (copied) llvm.SetOperand(copy, index, copied);
    });
  }
  return blocks[0];
}

function chooseOnEntry({ unit, nodes: [entry] }: Body, traced: Block): void {
  positionAtEnd(unit, llvm.InsertBasicBlockInContext(unit.context, entry.block, ''));
  for (const { value } of entry.instructions.filter(isStaticAlloca)) moveHere(unit, value);
  const { i8 } = unit.types;
  const flag = load(unit, i8, executorVariable(unit, '__cup_tracing', i8));
  const isTracing = compare(unit, 'ne', flag, llvm.ConstNull(i8));
  const weights = [1, FAST_RUNS_PER_TRACED_RUN].map((weight) =>
    llvm.ValueAsMetadata(llvm.ConstInt(llvm.IntTypeInContext(unit.context, 32), weight, 0)),
  );
  setMetadata(unit, llvm.BuildCondBr(unit.builder, isTracing, traced, entry.block), 'prof', [
    llvm.MDStringInContext2(unit.context, 'branch_weights', 14),
    ...weights,
  ]);
}

/**
 * A body that cannot be cloned keeps its tracing calls, and the executor ignores them while tracing
 * is off.
 */
export function addTracingClone(unit: Unit, fn: Value): void {
  const body = readBody(unit, fn);
  const reports = body.instructions.filter(isReport);
  for (const { value, operands } of reports) {
    llvm.SetInstructionCallConv(value, PRESERVE_MOST);
    llvm.SetFunctionCallConv(operands.at(-1)!, PRESERVE_MOST);
  }
  if (reports.length === 0 || !canBeCloned(body)) return;
  chooseOnEntry(body, copyBlocks(body));
  for (const { value } of reports) llvm.InstructionEraseFromParent(value);
}

// Counts the work that edge counters miss, since they wrap at 256: loop iterations, and bytes
// moved. The fuzz loop weighs inputs by this and not by a clock, so that a seed replays a run.
import { terminatorOf, type Body } from '../analysis/body.js';
import { llvm, type Value } from '../llvm/api.js';
import { add, binary, constant, load, positionBefore, widen, type Operand } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import { constantOf } from '../llvm/values.js';
import { executorVariable } from './executor.js';

const TURN_COST = 4;
const LOG_BYTES_PER_UNIT = 3;

export function countWork({ unit, nodes, instructions }: Body): void {
  const charge = (before: Value, cost: () => Operand): void => {
    positionBefore(unit, before);
    const work = executorVariable(unit, '__cup_work', unit.types.i64);
    llvm.BuildStore(unit.builder, add(unit, load(unit, unit.types.i64, work), cost()), work);
  };
  for (const node of nodes) {
    if (node.loop?.header === node) charge(terminatorOf(node).value, () => constant(TURN_COST));
  }
  for (const { callee, value, operands } of instructions) {
    if (!/^llvm\.mem(set|cpy|move)\./.test(callee ?? '') || constantOf(operands[2]) !== undefined)
      continue;
    charge(value, () =>
      binary(unit, Opcode.lshr, widen(unit, operands[2]), constant(LOG_BYTES_PER_UNIT)),
    );
  }
}

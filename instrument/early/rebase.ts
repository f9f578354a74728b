// Programs move their pointers to a reallocated block with `p += new - old`. The sum holds the new
// block's ID, and is a root of its own once it has been stored. An optimiser that keeps it in a
// register would tie it to the old block, so it is wrapped in a call that nothing sees through.
import type { Body } from '../analysis/body.js';
import { knownObjects } from '../analysis/objects.js';
import { analyzePointers } from '../analysis/roots.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { call, positionAfter } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { isPointer, opcodeOf, operandsOf, usersOf } from '../llvm/values.js';

const NEW_ROOT = '__cup_new_root';

const SCALING: number[] = [Opcode.sdiv, Opcode.ashr, Opcode.mul, Opcode.sext, Opcode.trunc];

/** Call this while variables are still in memory. */
export function storedSums({ unit, instructions }: Body): Value[] {
  return instructions
    .filter(
      ({ opcode, operands }) => opcode === Opcode.store && opcodeOf(operands[0]) === Opcode.gep,
    )
    .map(({ operands }) => operands[0])
    .filter((sum) => isPointer(unit, sum));
}

/** The two pointers, if `index` is their difference. */
function differenceIn(index: Value): Value[] | undefined {
  const opcode = opcodeOf(index);
  if (SCALING.includes(opcode)) return differenceIn(llvm.GetOperand(index, 0));
  if (opcode !== Opcode.sub) return undefined;
  const sides = operandsOf(index);
  if (sides.every((side) => opcodeOf(side) === Opcode.ptrToInt))
    return sides.map((side) => llvm.GetOperand(side, 0));
  return differenceIn(sides[1]);
}

/** Call this once variables are in registers. */
export function markRebased(body: Body, sums: Value[]): void {
  const { unit } = body;
  const { rootOf } = analyzePointers(body);
  const objectAt = knownObjects(body);
  for (const sum of new Set(sums)) {
    const [pointer, index, ...more] = body.byValue.get(sum)?.operands ?? [];
    const sides = index && more.length === 0 ? differenceIn(index)?.map(rootOf) : undefined;
    if (!sides || sides[0] === sides[1] || objectAt(rootOf(pointer))) continue;
    positionAfter(unit, sum);
    const root = call(
      unit,
      NEW_ROOT,
      unit.types.pointer,
      [sum],
      ['memory', 'willreturn', 'nofree', 'nosync'],
    );
    llvm.ReplaceAllUsesWith(sum, root);
    llvm.SetOperand(root, 0, sum);
  }
}

export function unwrapRoots(unit: Unit): void {
  const marker = llvm.GetNamedFunction(unit.module, NEW_ROOT);
  for (const root of marker === NULL ? [] : usersOf(marker)) {
    llvm.ReplaceAllUsesWith(root, llvm.GetOperand(root, 0));
    llvm.InstructionEraseFromParent(root);
  }
}

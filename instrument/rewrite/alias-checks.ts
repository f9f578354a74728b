// Before a loop that LLVM has vectorised or versioned, it compares pointers to see that their ranges
// are apart. A pointer from cup_narrow and its parent compare as far apart, and may share bytes. So
// a program that has narrowed a pointer takes the plain version of each such loop.
import { NULL, llvm, type Value } from '../llvm/api.js';
import { binary, compare, load, positionBefore } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { definitionsOf } from '../llvm/values.js';

/** runtime/core/public.c defines this. */
const FLAG = '__cup_has_narrowed';
// These blocks end in a branch whose first way is to the plain loop.
const ALIAS_CHECK = /^vector\.memcheck\d*$|\.lver\.check\d*$/;

function aliasBranches(fn: Value): Value[] {
  const branches: Value[] = [];
  // A set's iterator also visits what is added on the way.
  const blocks = new Set([llvm.GetFirstBasicBlock(fn)]);
  for (const block of blocks) {
    const branch = llvm.GetBasicBlockTerminator(block);
    const ways = llvm.GetNumSuccessors(branch);
    for (let way = 0; way < ways; way++) blocks.add(llvm.GetSuccessor(branch, way));
    if (ways === 2 && ALIAS_CHECK.test(llvm.GetValueName(llvm.BasicBlockAsValue(block))))
      branches.push(branch);
  }
  return branches;
}

/** Call this before any other pass has simplified the branches. */
export function distrustAliasChecks(unit: Unit): void {
  const { module, types } = unit;
  for (const branch of definitionsOf(unit).flatMap(aliasBranches)) {
    let flag = llvm.GetNamedGlobal(module, FLAG);
    if (flag === NULL) flag = llvm.AddGlobal(module, types.i8, FLAG);
    positionBefore(unit, branch);
    const hasNarrowed = compare(unit, 'ne', load(unit, types.i8, flag), llvm.ConstNull(types.i8));
    llvm.SetOperand(branch, 0, binary(unit, Opcode.or, llvm.GetOperand(branch, 0), hasNarrowed));
  }
}

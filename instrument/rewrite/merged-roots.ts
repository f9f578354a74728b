// A phi or select of pointers from different roots is a root itself. But the optimiser may turn
// `c ? &a[i - K] : &b[j - K]` into `(c ? a + i : b + j) - K`, where the merged pointer is so far from
// its object that it has another's slot. Such a merge gets a second one beside it, of the roots.
import { incomingNode, type Body, type Instruction } from '../analysis/body.js';
import { isLookup, type Plan } from '../analysis/plan.js';
import { largestMagnitude } from '../analysis/ranges.js';
import { analyzePointers, inputsOf, termsOf } from '../analysis/roots.js';
import { llvm, type Value } from '../llvm/api.js';
import { positionBefore } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import { opcodeOf } from '../llvm/values.js';

// A pointer keeps its slot for this far on either side of its object; see runtime/layout.h.
const SAFE_DISTANCE = 2 ** 32;

/** Returns the root to look up in place of each such merge. */
export function addMergedRoots(body: Body, { sites }: Plan): Map<Value, Value> {
  const { unit, byValue } = body;
  const mergeAt = (value: Value): Instruction | undefined => {
    const definition = byValue.get(value);
    const isMerge = definition?.opcode === Opcode.phi || definition?.opcode === Opcode.select;
    return isMerge ? definition : undefined;
  };

  const reach = (pointer: Value, root: Value, seen = new Set<Value>()): number => {
    if (pointer === root || seen.has(pointer)) return 0;
    seen.add(pointer);
    if (opcodeOf(pointer) !== Opcode.gep) {
      const merge = mergeAt(pointer);
      return Math.max(
        0,
        ...(merge ? inputsOf(body, merge) : []).map((from) => reach(from, root, seen)),
      );
    }
    const { offset, variables } = termsOf(unit, pointer);
    return variables.reduce(
      (sum, { index, scale }) => sum + largestMagnitude(index) * scale,
      Math.abs(offset) + reach(llvm.GetOperand(pointer, 0), root, seen),
    );
  };

  // A correct access can come back from a strayed root only by as long a way.
  const suspects = new Set<Value>();
  for (const { bounds, access } of sites) {
    if (!isLookup(bounds) || !mergeAt(bounds.root) || suspects.has(bounds.root)) continue;
    if (reach(access.pointer, bounds.root) > SAFE_DISTANCE) suspects.add(bounds.root);
  }
  const merged = new Map<Value, Value>();
  if (suspects.size === 0) return merged;

  const { rootOf } = analyzePointers(body);
  const mayHaveStrayed = (root: Value, seen = new Set<Value>()): boolean => {
    const merge = mergeAt(root);
    if (!merge || seen.has(root)) return false;
    seen.add(root);
    return inputsOf(body, merge).some(
      (input) => reach(input, rootOf(input)) > SAFE_DISTANCE || mayHaveStrayed(rootOf(input), seen),
    );
  };

  const trueRoot = (pointer: Value): Value => {
    const root = rootOf(pointer);
    if (merged.has(root) || !mayHaveStrayed(root)) return merged.get(root) ?? root;
    const merge = mergeAt(root)!;
    positionBefore(unit, root);
    // It must exist before its inputs do, which may lead back to it.
    const copy = llvm.InstructionClone(root);
    llvm.InsertIntoBuilderWithName(unit.builder, copy, '');
    merged.set(root, copy);
    merge.operands.forEach((input, index) => {
      const isInput = merge.opcode === Opcode.select ? index > 0 : incomingNode(body, merge, index);
      if (isInput) llvm.SetOperand(copy, index, trueRoot(input));
    });
    return copy;
  };
  suspects.forEach(trueRoot);
  return merged;
}

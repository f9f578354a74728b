// Only the table knows of poison. Where there may be some, the pass does not assume that an object
// has no holes.
import { NULL, llvm, type Value } from '../llvm/api.js';
import { Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { calleeName, isKind, opcodeOf, usersOf } from '../llvm/values.js';
import { Marker, isMarker } from './markers.js';

const ANNOTATORS = [
  '__sanitizer_annotate_contiguous_container',
  '__sanitizer_annotate_double_ended_contiguous_container',
];

const declares = (unit: Unit, name: string): boolean =>
  llvm.GetNamedFunction(unit.module, name) !== NULL;

export const poisonsMemory = (unit: Unit): boolean => declares(unit, '__asan_poison_memory_region');

// Most C++ files annotate a vector's heap block, so here the object itself has to be the argument.
const isAnnotated = (pointer: Value): boolean =>
  usersOf(pointer).some((user) => {
    const opcode = opcodeOf(user);
    if (opcode === Opcode.gep) return isAnnotated(user);
    if (opcode !== Opcode.call && opcode !== Opcode.invoke) return false;
    const callee = calleeName(user);
    return ANNOTATORS.includes(callee) || (isMarker(callee, Marker.hide) && isAnnotated(user));
  });

/** `escapes` tells whether the function lets the object's address out. */
export function mayBePoisoned(
  unit: Unit,
  { root, global, size }: { root: Value; global?: Value; size: number },
  escapes: boolean,
): boolean {
  const isVariable = global && isKind(global, ValueKind.variable) && !llvm.IsGlobalConstant(global);
  // Another function may poison a global, but hardly one that is a single word.
  if (!escapes && !(isVariable && size > 8)) return false;
  if (poisonsMemory(unit)) return true;
  return !global && ANNOTATORS.some((name) => declares(unit, name)) && isAnnotated(root);
}

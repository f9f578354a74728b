// Runs before the optimiser, which would delete a bad store to an array that is never read, or an
// access at a constant offset outside it. Such an access is still a bug in the source, so its
// object is kept alive.
import { terminatorOf, type Body } from '../analysis/body.js';
import { findEscapes, type ObjectUses } from '../analysis/escapes.js';
import { isSurelyInside } from '../analysis/objects.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { call, positionBefore } from '../llvm/build.js';
import { FUNCTION, Opcode, TailCall, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import {
  attributeKind,
  isArray,
  isExact,
  isKind,
  isLocal,
  isPointer,
  newAttribute,
  opcodeOf,
} from '../llvm/values.js';
import { KEEP } from '../rewrite/prepare.js';

// memory(argmem: read, inaccessiblemem: readwrite)
const KEEP_EFFECTS = 0b1101;

function isAtRisk(unit: Unit, { object, accesses, escapes }: ObjectUses): boolean {
  if (accesses.some((access) => !isSurelyInside(unit, object, access))) return true;
  if (escapes.some(({ isAccess }) => isAccess)) return true;
  // What a callee does with an array shows only after inlining, when it is too late.
  if (object.global) return escapes.length > 0 && isArray(llvm.GlobalGetValueType(object.global));
  return (
    escapes.length > 0 &&
    opcodeOf(object.root) === Opcode.alloca &&
    isArray(llvm.GetAllocatedType(object.root))
  );
}

function keepAlive(unit: Unit, object: Value, before: Value): Value {
  const isNew = llvm.GetNamedFunction(unit.module, KEEP) === NULL;
  positionBefore(unit, before);
  const use = call(
    unit,
    KEEP,
    unit.types.void,
    [object],
    ['willreturn', 'nofree', 'nosync', 'norecurse'],
  );
  if (!isNew) return use;
  const keep = llvm.GetNamedFunction(unit.module, KEEP);
  llvm.AddAttributeAtIndex(
    keep,
    FUNCTION,
    llvm.CreateEnumAttribute(unit.context, attributeKind('memory'), KEEP_EFFECTS),
  );
  llvm.AddAttributeAtIndex(keep, 1, newAttribute(unit, 'nocapture'));
  return use;
}

/**
 * Keeps scalars whose address is taken in memory, with their lifetime markers, until the returned
 * calls are removed.
 */
export function holdAddressedScalars({ unit, instructions }: Body): Value[] {
  return instructions
    .filter(
      ({ opcode, operands }) =>
        opcode === Opcode.store &&
        opcodeOf(operands[0]) === Opcode.alloca &&
        isPointer(unit, operands[0]),
    )
    .map(({ value, operands }) => keepAlive(unit, operands[0], value));
}

/** Pins the function's own objects, and returns the globals that need it. */
export function pinObjects(body: Body): Value[] {
  const { objects } = findEscapes(body);
  const exits = body.nodes
    .filter(({ instructions }) => {
      const last = instructions.at(-2);
      return last?.opcode !== Opcode.call || llvm.GetTailCallKind(last.value) !== TailCall.must;
    })
    .map(terminatorOf)
    .filter(({ opcode }) => opcode === Opcode.ret);
  const globals: Value[] = [];
  for (const uses of objects.filter((candidate) => isAtRisk(body.unit, candidate))) {
    const { root, global } = uses.object;
    const outlivesScope = uses.escapes.some(({ isAccess }) => isAccess);
    const ends =
      uses.scopeEnds.length > 0 && !outlivesScope ? uses.scopeEnds : [...uses.scopeEnds, ...exits];
    if (!global) for (const end of ends) keepAlive(body.unit, root, end.value);
    else if (
      isKind(global, ValueKind.variable) &&
      isLocal(global) &&
      isExact(global) &&
      !llvm.IsGlobalConstant(global)
    )
      globals.push(global);
  }
  return globals;
}

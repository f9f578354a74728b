// The paper's escape analysis. Inside the function that knows an object's bounds, accesses use its
// real address. Any other use is an escape, and must see the object's one enriched pointer.
import { llvm, type Value } from '../llvm/api.js';
import { Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { isKind, isPointer, operandsOf, usersOf } from '../llvm/values.js';
import { assemblyConstraints, findAccesses, type Access } from './accesses.js';
import {
  incomingNode,
  reachableFrom,
  terminatorOf,
  type Body,
  type Instruction,
  type Operation,
} from './body.js';
import type { Borrowing } from './borrowing.js';
import { isBoundless, isData, isSurelyInside, knownObjects, type KnownObject } from './objects.js';
import { mayBePoisoned } from './poison.js';
import { analyzePointers, type Pointers } from './roots.js';

export interface Escape {
  user: Instruction;
  operand: number;
  /** The enriched pointer is needed just before this: the user, or a phi's incoming terminator. */
  at: Instruction;
  isAccess: boolean;
}

export interface ObjectUses {
  object: KnownObject;
  escapes: Escape[];
  /** The accesses that keep the real address. */
  accesses: Access[];
  scopeStarts: Instruction[];
  scopeEnds: Instruction[];
}

export interface Escapes {
  pointers: Pointers;
  objects: ObjectUses[];
  /** Operands that are constants built from a global's address other than by pointer arithmetic. */
  constants: Escape[];
}

const INERT_CALL =
  /^llvm\.(assume|invariant\.|objectsize|var\.annotation|threadlocal\.address|eh\.typeid|is\.constant)/;
const COMPOUND: number[] = [
  ValueKind.expression,
  ValueKind.array,
  ValueKind.struct,
  ValueKind.vector,
];

export function mentionsBoundedGlobal(unit: Unit, constant: Value): boolean {
  if (!COMPOUND.includes(llvm.GetValueKind(constant)))
    return isData(constant) && !isBoundless(unit, constant);
  return operandsOf(constant).some((operand) => mentionsBoundedGlobal(unit, operand));
}

// The distance between two pointers into one object is the same in both forms. Both casts must have
// no other use, so that both stay real.
function onlyMeasures(body: Body, pointers: Pointers, cast: Instruction): boolean {
  const difference = body.byValue.get(usersOf(cast.value)[0]);
  if (difference?.opcode !== Opcode.sub) return false;
  return difference.operands.every((side) => {
    const other = body.byValue.get(side);
    return (
      other?.opcode === Opcode.ptrToInt &&
      usersOf(side).length === 1 &&
      pointers.rootOf(other.operands[0]) === pointers.rootOf(cast.operands[0])
    );
  });
}

function keepsRealAddress(
  body: Body,
  pointers: Pointers,
  user: Instruction,
  operand: number,
): boolean {
  const root = pointers.rootOf(user.operands[operand]);
  switch (user.opcode) {
    case Opcode.gep:
    case Opcode.phi:
    case Opcode.select:
      return isPointer(body.unit, user.value) && pointers.rootOf(user.value) === root;
    case Opcode.icmp: {
      const other = user.operands[1 - operand];
      return isKind(other, ValueKind.null) || pointers.rootOf(other) === root;
    }
    case Opcode.ptrToInt:
      return onlyMeasures(body, pointers, user);
    default:
      return false;
  }
}

export function needsConstant({ opcode, operands, callee }: Operation, operand: number): boolean {
  if (opcode === Opcode.landingPad) return true;
  if (callee === undefined) return false;
  const target = operands.at(-1)!;
  if (!isKind(target, ValueKind.assembly))
    return operand === operands.length - 1 || INERT_CALL.test(callee);
  return /^(\^?W?[insXp]+|\^Ws)$/.test(assemblyConstraints(target)[operand] ?? '');
}

/** Tells whether an instruction can run after the object's scope has ended and not begun again. */
export function afterScope({
  scopeStarts,
  scopeEnds,
}: Pick<ObjectUses, 'scopeStarts' | 'scopeEnds'>): (at: Instruction) => boolean {
  const markers = [...scopeStarts, ...scopeEnds].sort((a, b) => a.index - b.index);
  const marked = new Set(markers.map((marker) => marker.node));
  const lastMarker = (at: Instruction): Instruction | undefined =>
    marked.has(at.node)
      ? markers.findLast((marker) => marker.node === at.node && marker.index < at.index)
      : undefined;
  const leaveDead = [...marked].filter((node) =>
    scopeEnds.includes(lastMarker(terminatorOf(node))!),
  );
  const enteredDead = reachableFrom(leaveDead, (node) => marked.has(node));
  return (at) => {
    const marker = lastMarker(at);
    return marker ? scopeEnds.includes(marker) : enteredDead.has(at.node);
  };
}

// An access needs a table lookup if it is outside the object's scope, beyond the size known here, or
// to an object that may be poisoned.
function sendDoubtfulAccessesToTable(unit: Unit, uses: ObjectUses): void {
  if (uses.accesses.length === 0) return;
  const isAfterScope = afterScope(uses);
  const isWhole = !mayBePoisoned(unit, uses.object, uses.escapes.length > 0);
  uses.accesses = uses.accesses.filter((access) => {
    const { instruction: user, operand } = access;
    if (
      isWhole &&
      !isAfterScope(user) &&
      (uses.object.exact || isSurelyInside(unit, uses.object, access))
    )
      return true;
    uses.escapes.push({ user, operand, at: user, isAccess: true });
    return false;
  });
}

/** A callee's whole use of an argument counts as one access, if it cannot leave the object. */
function asBorrowed(
  unit: Unit,
  object: KnownObject,
  user: Instruction,
  operand: number,
  borrowing?: Borrowing,
): Access | undefined {
  const bytes = user.callee && borrowing ? borrowing(user.value, operand) : Infinity;
  const access: Access = {
    instruction: user,
    operand,
    pointer: user.operands[operand],
    extent: { kind: 'fixed', bytes },
    write: true,
  };
  return bytes < Infinity && isSurelyInside(unit, object, access) ? access : undefined;
}

export function findEscapes(body: Body, borrowing?: Borrowing): Escapes {
  const pointers = analyzePointers(body);
  const objectAt = knownObjects(body);
  const accesses = new Map<Instruction, Access[]>();
  for (const access of findAccesses(body))
    accesses.set(access.instruction, [...(accesses.get(access.instruction) ?? []), access]);
  const objects = new Map<KnownObject, ObjectUses>();
  const constants: Escape[] = [];

  for (const user of body.instructions) {
    user.operands.forEach((value, operand) => {
      const object = objectAt(pointers.rootOf(value));
      if (
        object
          ? object.boundless
          : body.byValue.has(value) || !mentionsBoundedGlobal(body.unit, value)
      )
        return;
      const node = user.opcode === Opcode.phi ? incomingNode(body, user, operand) : user.node;
      if (!node || needsConstant(user, operand)) return;
      const escape = {
        user,
        operand,
        at: user.opcode === Opcode.phi ? terminatorOf(node) : user,
        isAccess: false,
      };
      if (!object) return void constants.push(escape);

      const uses = objects.get(object) ?? {
        object,
        escapes: [],
        accesses: [],
        scopeStarts: [],
        scopeEnds: [],
      };
      objects.set(object, uses);
      const access =
        accesses.get(user)?.find((candidate) => candidate.operand === operand) ??
        asBorrowed(body.unit, object, user, operand, borrowing);
      if (access) uses.accesses.push(access);
      else if (user.callee?.startsWith('llvm.lifetime.start')) uses.scopeStarts.push(user);
      else if (user.callee?.startsWith('llvm.lifetime.end')) uses.scopeEnds.push(user);
      else if (!keepsRealAddress(body, pointers, user, operand)) uses.escapes.push(escape);
    });
  }
  for (const uses of objects.values()) sendDoubtfulAccessesToTable(body.unit, uses);
  return { pointers, objects: [...objects.values()], constants };
}

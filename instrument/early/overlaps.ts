// libc's memcpy reports ranges that overlap, but LLVM turns many copies into loads and stores. So a
// copy whose ranges may overlap gets a marker, which rewrite/overlaps.ts makes into a test.
import type { Body, Instruction } from '../analysis/body.js';
import { Marker, addMarker, findMarkers, isMarker } from '../analysis/markers.js';
import { termsOf } from '../analysis/roots.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { positionBefore, widen } from '../llvm/build.js';
import { FUNCTION, Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import {
  calleeName,
  constantOf,
  isKind,
  isPointer,
  newAttribute,
  opcodeOf,
  operandsOf,
  usersOf,
} from '../llvm/values.js';
import { forgetGlobals, visibleObject } from './proofs.js';

// LLVM would fold a call of these whose arguments are the same.
const STRING_COPIER = /^(st[rp]n?cpy|strn?cat)$/;
const KEEPS_NO_POINTER = /^(llvm\.(mem|lifetime\.)|__cup_(read|write|copy)\.)/;

const isHiding = (value: Value): boolean =>
  opcodeOf(value) === Opcode.call && isMarker(calleeName(value), Marker.hide);

/** The offset is NaN if it is not a constant. */
function placeOf(unit: Unit, pointer: Value): { root: Value; offset: number } {
  if (isHiding(pointer)) return placeOf(unit, llvm.GetOperand(pointer, 0));
  if (opcodeOf(pointer) !== Opcode.gep) return { root: pointer, offset: 0 };
  const { offset, variables } = termsOf(unit, pointer);
  const base = placeOf(unit, llvm.GetOperand(pointer, 0));
  return { root: base.root, offset: variables.length > 0 ? NaN : base.offset + offset };
}

/** Whether a pointer with another root could be made from this one. */
const isCaptured = (pointer: Value): boolean =>
  usersOf(pointer).some((user) => {
    const opcode = opcodeOf(user);
    if (opcode === Opcode.gep || isHiding(user)) return isCaptured(user);
    if (opcode === Opcode.store) return llvm.GetOperand(user, 0) === pointer;
    return opcode === Opcode.call
      ? !KEEPS_NO_POINTER.test(calleeName(user))
      : opcode !== Opcode.load;
  });

/** Ranges that are the same do not count, and neither do those that would leave their object. */
function mayOverlap(unit: Unit, [to, from, size]: Value[]): boolean {
  const bytes = constantOf(size) ?? NaN;
  if (bytes <= 1) return false;
  const places = [to, from].map((pointer) => placeOf(unit, pointer));
  const roots = places.map(({ root }) => root);
  if (roots[0] === roots[1]) {
    const gap = Math.abs(places[0].offset - places[1].offset);
    return gap !== 0 && !(gap >= bytes);
  }
  const objects = roots.map((root) => visibleObject(unit, root));
  if (objects.every((object) => object)) return false;
  return objects.every((object, side) => {
    if (!object) return true;
    if (object.isConstant || object.size === bytes) return false;
    if (opcodeOf(object.root) !== Opcode.alloca) return true;
    return !isKind(roots[1 - side], ValueKind.argument) && isCaptured(object.root);
  });
}

/** When it optimises, clang tags the copies that assign structures. C lets those overlap exactly. */
function assignsStructure({ context }: Unit, copy: Value): boolean {
  const tag = 'tbaa.struct';
  return llvm.GetMetadata(copy, llvm.GetMDKindIDInContext(context, tag, tag.length)) !== NULL;
}

function markCopy(unit: Unit, { value, callee = '' }: Instruction): void {
  if (STRING_COPIER.test(callee) && llvm.GetNumArgOperands(value) > 1) {
    const { root } = placeOf(unit, llvm.GetOperand(value, 1));
    if (!visibleObject(unit, root)?.isConstant)
      llvm.AddCallSiteAttribute(value, FUNCTION, newAttribute(unit, 'nobuiltin'));
  }
  if (!callee.startsWith('llvm.memcpy.') || assignsStructure(unit, value)) return;
  const [to, from, size] = operandsOf(value);
  if (!isPointer(unit, to) || !isPointer(unit, from) || !mayOverlap(unit, [to, from, size])) return;
  positionBefore(unit, value);
  const marker = addMarker(unit, Marker.copy, to, from, widen(unit, size));
  for (const name of ['nocapture', 'readnone'])
    llvm.AddCallSiteAttribute(marker, 2, newAttribute(unit, name));
}

export function markCopies({ unit, instructions }: Body): void {
  for (const instruction of instructions) markCopy(unit, instruction);
}

/** Deletes the markers that inlining and simplification have made needless. */
export function tidyCopies(unit: Unit): void {
  forgetGlobals(unit);
  for (const marker of findMarkers(unit, Marker.copy))
    if (!mayOverlap(unit, operandsOf(marker))) llvm.InstructionEraseFromParent(marker);
}

// Makes the markers of early/overlaps.ts into tests. runtime/fault/overlaps.c has their cold path.
import { Marker, findMarkers } from '../analysis/markers.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { add, compare, constant, distance, positionBefore, subtract } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import { insertGuards, type Guard } from '../llvm/guards.js';
import type { Unit } from '../llvm/module.js';
import { calleeName, constantOf, opcodeOf, operandsOf } from '../llvm/values.js';
import { callResumable } from './reports.js';

const NEARBY_INSTRUCTIONS = 8;

/** Whether the marker's copy is still there, and will be a call of libc's memcpy. */
function callsLibrary(marker: Value): boolean {
  const marked = operandsOf(marker).slice(0, 3);
  if (constantOf(marked[2]) !== undefined) return false;
  let next = marker;
  for (let count = 0; count < NEARBY_INSTRUCTIONS; count++) {
    next = llvm.GetNextInstruction(next);
    if (next === NULL) return false;
    if (opcodeOf(next) === Opcode.call && calleeName(next).startsWith('llvm.memcpy.p'))
      return marked.every((operand, index) => llvm.GetOperand(next, index) === operand);
  }
  return false;
}

const isInLocal = (pointer: Value): boolean =>
  opcodeOf(pointer) === Opcode.gep
    ? isInLocal(llvm.GetOperand(pointer, 0))
    : opcodeOf(pointer) === Opcode.alloca;

/**
 * Call this before escapes are found. The marker of a copy within a local stays, since it gives the
 * local the capability by which the report names it.
 */
export function leaveCopiesToLibrary(unit: Unit): void {
  for (const marker of findMarkers(unit, Marker.copy))
    if (callsLibrary(marker) && !operandsOf(marker).slice(0, 2).every(isInLocal))
      llvm.InstructionEraseFromParent(marker);
}

function guardCopy(unit: Unit, marker: Value): Guard {
  const [to, from, size] = operandsOf(marker);
  positionBefore(unit, marker);
  const last = subtract(unit, size, constant(1));
  const shifted = add(unit, distance(unit, from, to), last);
  return {
    before: marker,
    location: llvm.InstructionGetDebugLoc(marker),
    failures: [compare(unit, 'ult', shifted, add(unit, size, last))],
    resumes: true,
    report: () => void callResumable(unit, '__cup_recheck_copy', unit.types.void, [to, from, size]),
  };
}

/** Call this once the checks are in, so that they are planned on whole blocks. */
export function checkOverlaps(unit: Unit): void {
  const markers = findMarkers(unit, Marker.copy);
  insertGuards(
    unit,
    markers.map((marker) => guardCopy(unit, marker)),
  );
  for (const marker of markers) llvm.InstructionEraseFromParent(marker);
}

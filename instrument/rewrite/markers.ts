// Removes the markers of accesses once the checks are in. A null or wild pointer passes every check
// and faults only in the access itself, so the code generator must not delete or sink that either.
import { Marker, findMarkers, isAccessMarker } from '../analysis/markers.js';
import { fixedBytes, isLookup, type Plan } from '../analysis/plan.js';
import { llvm, type Value } from '../llvm/api.js';
import { load, positionBefore } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { opcodeOf } from '../llvm/values.js';
import { checkOverlaps } from './overlaps.js';

/** Removes the markers that use a value, and returns the loads that they kept alive. */
export function takeKeptLoads(unit: Unit): Value[] {
  return findMarkers(unit, Marker.use).flatMap((marker) => {
    const used = llvm.GetOperand(marker, 0);
    llvm.InstructionEraseFromParent(marker);
    return opcodeOf(used) === Opcode.load ? [used] : [];
  });
}

/** Reads one byte for each deleted access that has a check of its own. Call it after the checks. */
export function touchDeletedAccesses(unit: Unit, { sites, hoistedChecks }: Plan): void {
  const hoisted = hoistedChecks.flatMap(({ ranges }) => ranges.map(({ check }) => check.sites[0]));
  for (const site of [...sites.filter(({ check }) => check), ...hoisted]) {
    const { callee, value } = site.access.instruction;
    if (!isAccessMarker(callee) || !isLookup(site.bounds) || fixedBytes(site) === 0) continue;
    positionBefore(unit, value);
    llvm.SetVolatile(load(unit, unit.types.i8, llvm.GetOperand(value, 0)), 1);
  }
}

/** Call this after planning, which takes a volatile load for a point where threads synchronise. */
export function removeMarkers(unit: Unit, keptLoads: Value[]): void {
  for (const kept of keptLoads) llvm.SetVolatile(kept, 1);
  for (const marker of findMarkers(unit, Marker.read, Marker.write))
    llvm.InstructionEraseFromParent(marker);
  checkOverlaps(unit);
}

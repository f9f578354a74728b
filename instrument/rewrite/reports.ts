// The cold side of a check: the calls into runtime/fault/trap.c.
import type { Body } from '../analysis/body.js';
import type { KnownObject } from '../analysis/objects.js';
import { fixedBytes, isLookup, type Lookup, type Site } from '../analysis/plan.js';
import { REGION } from '../layout.js';
import { llvm, type Type, type Value } from '../llvm/api.js';
import { call, constant, type Operand } from '../llvm/build.js';
import { addString } from '../llvm/data.js';
import type { Unit } from '../llvm/module.js';
import { locationOf } from './locations.js';

// Identical cold calls must stay apart, or two lines would share one report.
export const REPORTING = ['cold', 'nomerge'];
export const FATAL = [...REPORTING, 'noreturn'];

const PRESERVE_ALL = 15;

/**
 * Calls a cold function that may return. It saves all the registers itself, so that the code around
 * a check need keep nothing in memory for its sake.
 */
export function callResumable(unit: Unit, name: string, result: Type, operands: Operand[]): Value {
  const made = call(unit, name, result, operands, REPORTING);
  llvm.SetFunctionCallConv(llvm.GetNamedFunction(unit.module, name), PRESERVE_ALL);
  llvm.SetInstructionCallConv(made, PRESERVE_ALL);
  return made;
}

/** The enriched root to report. A known object may get its capability only now. */
export function reportedRoot(unit: Unit, bounds: KnownObject | Lookup): Value {
  if (isLookup(bounds)) return bounds.root;
  const region = constant(bounds.global ? REGION.global : REGION.stack);
  const operands = [bounds.root, constant(bounds.size), addString(unit, bounds.name), region];
  return call(unit, '__cup_late_capability', unit.types.pointer, operands, REPORTING);
}

/**
 * When a shared check fails, its accesses are tried in turn, so that the report names the right one.
 * If the check `resumes`, all may turn out to be valid: the table understates a poisoned object.
 */
export function recheckInOrder(
  body: Body,
  suspects: { site: Site; root: Value; offset: Value }[],
  resumes: boolean,
): void {
  const { unit } = body;
  suspects.forEach(({ site, root, offset }, index) => {
    const { instruction, pointer, write } = site.access;
    const operands = [root, offset, constant(fixedBytes(site) * 2 + Number(write))];
    llvm.SetCurrentDebugLocation2(unit.builder, locationOf(body, instruction, pointer));
    if (!resumes && index === suspects.length - 1)
      call(unit, '__cup_fail', unit.types.void, operands, FATAL);
    else callResumable(unit, '__cup_recheck', unit.types.void, operands);
  });
}

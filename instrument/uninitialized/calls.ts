// What calls need besides MemorySanitizer's own handling.
import { llvm, type Value } from '../llvm/api.js';
import { call, load, positionBefore, widen } from '../llvm/build.js';
import { FUNCTION, Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import {
  functionsOf,
  isKind,
  isPointer,
  newAttribute,
  opcodeOf,
  operandsOf,
  usersOf,
} from '../llvm/values.js';
import { callsOf } from './instructions.js';

const COPIER = /^(?:llvm\.mem(cpy|move|set)(?:\.inline)?(?:\.p0)+\.i\d+|mem(cpy|move|set))$/;

function redirect(unit: Unit, site: Value, fills: boolean): void {
  const [to, source, size] = operandsOf(site);
  if (llvm.GetNumArgOperands(site) < 3 || !isPointer(unit, to) || isPointer(unit, size)) return;
  if (isPointer(unit, source) === fills) return;
  const hasResult = llvm.TypeOf(site) !== unit.types.void;
  if (hasResult && !isPointer(unit, site)) return;
  positionBefore(unit, site);
  const name = fills ? '__cup_checked_fill' : '__cup_checked_copy';
  const operands = [to, fills ? widen(unit, source) : source, widen(unit, size)];
  call(unit, name, unit.types.void, operands);
  if (hasResult) llvm.ReplaceAllUsesWith(site, to);
  llvm.InstructionEraseFromParent(site);
}

/**
 * MemorySanitizer does not check the addresses and the size of a copy or a fill. As ordinary calls
 * they get the shadows of their arguments, which runtime/uninitialized/copies.c then checks.
 */
export function checkCopies(unit: Unit): void {
  for (const fn of functionsOf(unit)) {
    const match = COPIER.exec(llvm.GetValueName(fn));
    if (!match || !llvm.IsDeclaration(fn)) continue;
    for (const user of new Set(usersOf(fn)))
      if (opcodeOf(user) === Opcode.call && llvm.GetCalledValue(user) === fn)
        redirect(unit, user, (match[1] ?? match[2]) === 'set');
  }
}

/** Nor does it check the target of a call. It does check a load from there, which is then dropped. */
export function checkCallTargets(unit: Unit, fn: Value): void {
  for (const site of callsOf(fn)) {
    const target = llvm.GetCalledValue(site);
    if (!isKind(target, ValueKind.instruction) && !isKind(target, ValueKind.argument)) continue;
    positionBefore(unit, site);
    load(unit, unit.types.i8, target);
  }
}

/**
 * After the checks are in, LLVM must not expand a call into libc, which would then have none, nor
 * replace it with another, whose arguments would have no shadows.
 */
export function keepLibraryCalls(unit: Unit): void {
  for (const fn of functionsOf(unit))
    if (!llvm.GetValueName(fn).startsWith('llvm.'))
      llvm.AddAttributeAtIndex(fn, FUNCTION, newAttribute(unit, 'nobuiltin'));
}

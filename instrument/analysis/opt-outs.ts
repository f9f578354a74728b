// What a module asks of the sanitizer through AddressSanitizer's interface.
import { NULL, llvm, type Value } from '../llvm/api.js';
import type { Unit } from '../llvm/module.js';
import { functionAttribute } from '../llvm/values.js';

const uncheckedGlobals = new WeakMap<Unit, Set<string>>();

export function setUncheckedGlobals(unit: Unit, names: Set<string>): void {
  uncheckedGlobals.set(unit, names);
}

export const isUncheckedGlobal = (unit: Unit, global: Value): boolean =>
  uncheckedGlobals.get(unit)?.has(llvm.GetValueName(global)) ?? false;

/** early/opt-outs.ts gives this attribute to every function that has not opted out. */
export const isChecked = (fn: Value): boolean => functionAttribute(fn, 'sanitize_address') !== NULL;

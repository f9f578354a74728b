// Tunes the code generator for code that is full of checks.
import { NULL, llvm, type Value } from '../llvm/api.js';
import { FUNCTION } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';

const FEATURES = 'target-features';

/**
 * By default LLVM splits a `lea` of three operands in two, to shorten its latency. A check's sums
 * feed only a branch that is predicted, so the second instruction would gain nothing.
 */
export function keepAdditionsWhole({ context }: Unit, fn: Value): void {
  const given = llvm.GetStringAttributeAtIndex(fn, FUNCTION, FEATURES, FEATURES.length);
  if (given === NULL) return;
  const features = `${llvm.GetStringAttributeValue(given, new BigUint64Array(1))},-slow-3ops-lea`;
  llvm.AddAttributeAtIndex(
    fn,
    FUNCTION,
    llvm.CreateStringAttribute(context, FEATURES, FEATURES.length, features, features.length),
  );
}

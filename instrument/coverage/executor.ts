import { NULL, llvm, type Type, type Value } from '../llvm/api.js';
import type { Unit } from '../llvm/module.js';

const HIDDEN = 1;

/** Declares a variable of runtime/executor. Being hidden, it is addressed directly. */
export function executorVariable({ module }: Unit, name: string, type: Type): Value {
  const declared = llvm.GetNamedGlobal(module, name);
  if (declared !== NULL) return declared;
  const variable = llvm.AddGlobal(module, type, name);
  llvm.SetVisibility(variable, HIDDEN);
  return variable;
}

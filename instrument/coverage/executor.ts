import { NULL, llvm, type Type, type Value } from '../llvm/api.js';
import type { Unit } from '../llvm/module.js';

const HIDDEN = 1;

/** Declares a variable of runtime/executor. Outside a shared library it is hidden, and so addressed directly. */
export function executorVariable({ module, isPic }: Unit, name: string, type: Type): Value {
  const declared = llvm.GetNamedGlobal(module, name);
  if (declared !== NULL) return declared;
  const variable = llvm.AddGlobal(module, type, name);
  if (!isPic) llvm.SetVisibility(variable, HIDDEN);
  return variable;
}

// Withdraws what the front end lets the optimiser assume about pointers. A buggy program breaks
// these promises, and a correct one may still free an object that they call dereferenceable.
import type { Body } from '../analysis/body.js';
import { llvm, type Value } from '../llvm/api.js';
import { FUNCTION, RESULT, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import {
  attributeKind,
  functionsOf,
  isKind,
  isPointer,
  newAttribute,
  parametersOf,
} from '../llvm/values.js';

const ALLOCATOR =
  /^(malloc|calloc|realloc|aligned_alloc|memalign|valloc|strn?dup|free|_Zn[wa]m.*|_Zd[la]Pv.*)$/;

// These let LLVM load from a pointer on a path where the source does not.
const DEREFERENCEABLE = ['dereferenceable', 'dereferenceable_or_null'];

// LLVM deletes stores to a `noalias` result that nothing reads, and `allocsize` makes a result
// dereferenceable.
const RESULT_PROMISES: [index: number, name: string][] = [
  ...[...DEREFERENCEABLE, 'noalias'].map((name): [number, string] => [RESULT, name]),
  [FUNCTION, 'allocsize'],
];

// LLVM deletes an unused call of a `pure` or `const` function, unless it may fail to return. Where
// it has the definition, it works out for itself what is true once the markers are in.
const purityOf = (fn: Value): string[] =>
  llvm.IsDeclaration(fn) ? ['willreturn'] : ['willreturn', 'memory'];

const mayAccessMemory = (unit: Unit, fn: Value, values: Value[]): boolean =>
  isKind(fn, ValueKind.function) &&
  !llvm.GetValueName(fn).startsWith('llvm.') &&
  (!llvm.IsDeclaration(fn) || values.some((value) => isPointer(unit, value)));

function withdrawFromFunction(unit: Unit, fn: Value): void {
  const remove = (index: number, name: string): void =>
    llvm.RemoveEnumAttributeAtIndex(fn, index, attributeKind(name));
  for (const [index, name] of RESULT_PROMISES) remove(index, name);
  // LLVM would delete an unused object, and with it the bad accesses and the leak.
  if (ALLOCATOR.test(llvm.GetValueName(fn)))
    llvm.AddAttributeAtIndex(fn, FUNCTION, newAttribute(unit, 'nobuiltin'));
  if (mayAccessMemory(unit, fn, parametersOf(fn)))
    for (const name of purityOf(fn)) remove(FUNCTION, name);
  if (llvm.IsDeclaration(fn)) return;
  // LLVM would take a path that dereferences null for one that never runs.
  llvm.AddAttributeAtIndex(fn, FUNCTION, newAttribute(unit, 'null_pointer_is_valid'));
  for (let index = llvm.CountParams(fn); index > 0; index--)
    for (const name of DEREFERENCEABLE) remove(index, name);
}

export function withdrawFromFunctions(unit: Unit): void {
  for (const fn of functionsOf(unit)) withdrawFromFunction(unit, fn);
}

export function withdrawFromCalls({ unit, instructions }: Body): void {
  for (const { value, callee, operands } of instructions) {
    if (callee === undefined || callee.startsWith('llvm.')) continue;
    const remove = (index: number, name: string): void =>
      llvm.RemoveCallSiteEnumAttribute(value, index, attributeKind(name));
    // The call of a new-expression overrides its callee's `nobuiltin`.
    if (ALLOCATOR.test(callee)) remove(FUNCTION, 'builtin');
    const target = operands.at(-1)!;
    if (mayAccessMemory(unit, target, operands.slice(0, -1)))
      for (const name of purityOf(target)) remove(FUNCTION, name);
    if (isPointer(unit, value)) for (const [index, name] of RESULT_PROMISES) remove(index, name);
  }
}

// musl does not resolve indirect functions. So each becomes a function that jumps through a pointer,
// which the first constructor sets from the resolver.
import { NULL, llvm, type Value } from './api.js';
import { load, positionAtEnd } from './build.js';
import { addPrivate, addToSection } from './data.js';
import { Linkage, TailCall } from './enums.js';
import type { Unit } from './module.js';

function defineFunction(unit: Unit, isVariadic: boolean, build: (fn: Value) => void): Value {
  const type = llvm.FunctionType(unit.types.void, [], 0, Number(isVariadic));
  const fn = llvm.AddFunction(unit.module, '__cup_ifunc', type);
  positionAtEnd(unit, llvm.AppendBasicBlockInContext(unit.context, fn, ''));
  build(fn);
  llvm.BuildRetVoid(unit.builder);
  return fn;
}

/** Returns the constructor. */
function lower(unit: Unit, ifunc: Value): Value {
  const { builder, types } = unit;
  const slot = addPrivate(unit, llvm.ConstNull(types.pointer), false);
  const constructor = defineFunction(unit, false, () => {
    const type = llvm.FunctionType(types.pointer, [], 0, 0);
    const resolver = llvm.GetGlobalIFuncResolver(ifunc);
    llvm.BuildStore(builder, llvm.BuildCall2(builder, type, resolver, [], 0, ''), slot);
  });
  llvm.SetLinkage(constructor, Linkage.internal);
  // A variadic function's tail call passes every argument on, whatever the real parameters are.
  const thunk = defineFunction(unit, true, (fn) => {
    const target = load(unit, types.pointer, slot);
    const jump = llvm.BuildCall2(builder, llvm.GlobalGetValueType(fn), target, [], 0, '');
    llvm.SetTailCallKind(jump, TailCall.must);
  });
  const name = llvm.GetValueName(ifunc);
  llvm.SetLinkage(thunk, llvm.GetLinkage(ifunc));
  llvm.SetVisibility(thunk, llvm.GetVisibility(ifunc));
  llvm.ReplaceAllUsesWith(ifunc, thunk);
  llvm.EraseGlobalIFunc(ifunc);
  llvm.SetValueName(thunk, name);
  return constructor;
}

export function lowerIndirectFunctions(unit: Unit): void {
  const constructors: Value[] = [];
  for (let ifunc; (ifunc = llvm.GetFirstGlobalIFunc(unit.module)) !== NULL;)
    constructors.push(lower(unit, ifunc));
  addToSection(unit, '.init_array.0', constructors, false);
}

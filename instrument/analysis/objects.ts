// Objects whose bounds the pass knows: locals, arguments passed by value, globals, thread-locals.
import { SIZE_LIMIT } from '../layout.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { sourceName } from '../llvm/names.js';
import {
  constantOf,
  functionAttribute,
  isArray,
  isExact,
  isKind,
  isLocal,
  isPointer,
  opcodeOf,
  operandsOf,
  parametersOf,
  sizeOf,
} from '../llvm/values.js';
import type { Access } from './accesses.js';
import type { Body, Instruction } from './body.js';
import { isUncheckedGlobal } from './opt-outs.js';
import { largestIndex } from './ranges.js';
import { termsOf } from './roots.js';

export interface KnownObject {
  /** The value that holds the real address. */
  root: Value;
  name: string;
  /** The global behind `root`, if it is not on the stack. */
  global?: Value;
  size: number;
  /** False where another module decides the size; `size` is then what is certain to exist. */
  exact: boolean;
  /** It never has a capability, and is not checked. */
  boundless: boolean;
}

// The pass's own data, coverage counters, and C++ type information, which the unwinder and the ABI
// compare by plain address.
const BOUNDLESS_NAME = /^(llvm\.|__cup|__sancov|__llvm_|__prof|_ZT[VISCT])/;
const LINKER_SYMBOL =
  /^(__start_|__stop_|__(pre)?(init|fini)_array_|(__?(end|edata|etext)|__bss_start|__ehdr_start|__executable_start|__dso_handle|_DYNAMIC|_GLOBAL_OFFSET_TABLE_)$)/;

/** The linker defines a symbol of this name only if the program does not. */
export const mayBeLinkerSymbol = (global: Value): boolean =>
  /^(end|edata|etext)$/.test(llvm.GetValueName(global)) && !isLocal(global);

/** A variable, or an alias of one. */
export function isData(value: Value): boolean {
  const kind = llvm.GetValueKind(value);
  if (kind !== ValueKind.alias && kind !== ValueKind.expression) return kind === ValueKind.variable;
  return kind === ValueKind.alias && mentionsData(llvm.AliasGetAliasee(value));
}

const mentionsData = (value: Value): boolean =>
  isKind(value, ValueKind.expression) ? operandsOf(value).some(mentionsData) : isData(value);

export function isBoundless(unit: Unit, global: Value): boolean {
  const name = llvm.GetValueName(global);
  if (!isPointer(unit, global) || BOUNDLESS_NAME.test(name) || LINKER_SYMBOL.test(name))
    return true;
  if (isUncheckedGlobal(unit, global)) return true;
  // Other modules learn that it is the program's own from an alias, which it cannot have.
  if (mayBeLinkerSymbol(global) && !llvm.IsDeclaration(global) && !isExact(global)) return true;
  // Programs walk from one object to the next in a section of their own.
  if (isKind(global, ValueKind.variable) && llvm.GetSection(global)) return true;
  return sizeOf(unit, llvm.GlobalGetValueType(global)) > SIZE_LIMIT;
}

function describeGlobal(unit: Unit, root: Value, global: Value): KnownObject {
  const type = llvm.GlobalGetValueType(global);
  const exact = isKind(global, ValueKind.variable) && isExact(global);
  // The length in an extern array's declaration may differ from that in its definition.
  const size = llvm.IsDeclaration(global) && isArray(type) ? 0 : sizeOf(unit, type);
  return {
    root,
    global,
    name: sourceName(global),
    size,
    exact,
    boundless: isBoundless(unit, global),
  };
}

export const isStaticAlloca = ({ opcode, node, operands }: Instruction): boolean =>
  opcode === Opcode.alloca && node.order === 0 && constantOf(operands[0]) !== undefined;

/** Looks objects up by root. The same object always gives the same description. */
export function knownObjects(body: Body): (root: Value) => KnownObject | undefined {
  const { unit, fn } = body;
  const objects = new Map<Value, KnownObject | undefined>();
  const addLocal = (root: Value, size: number): unknown =>
    objects.set(root, {
      root,
      name: sourceName(root),
      size,
      exact: true,
      boundless: size >= 2 ** 31,
    });
  parametersOf(fn).forEach((parameter, index) => {
    const byValue = functionAttribute(fn, 'byval', index + 1);
    if (byValue !== NULL) addLocal(parameter, sizeOf(unit, llvm.GetTypeAttributeValue(byValue)));
  });
  for (const instruction of body.instructions) {
    const { value, operands, callee } = instruction;
    if (isStaticAlloca(instruction))
      addLocal(value, sizeOf(unit, llvm.GetAllocatedType(value)) * constantOf(operands[0])!);
    else if (callee?.startsWith('llvm.threadlocal.address'))
      objects.set(value, describeGlobal(unit, value, operands[0]));
  }
  return (root) => {
    if (!objects.has(root))
      objects.set(
        root,
        !body.byValue.has(root) && isData(root) ? describeGlobal(unit, root, root) : undefined,
      );
    return objects.get(root);
  };
}

export function isSurelyInside(
  unit: Unit,
  object: KnownObject,
  { pointer, extent }: Access,
): boolean {
  if (extent.kind !== 'fixed') return false;
  let [low, high, base] = [0, extent.bytes, pointer];
  for (; opcodeOf(base) === Opcode.gep; base = llvm.GetOperand(base, 0)) {
    const { offset, variables } = termsOf(unit, base);
    low += offset;
    high += variables.reduce((sum, { index, scale }) => sum + largestIndex(index) * scale, offset);
  }
  return extent.bytes === 0 || (base === object.root && low >= 0 && high <= object.size);
}

// Reading values, types and attributes.
import { NULL, llvm, type Attribute, type Type, type Value } from './api.js';
import { FUNCTION, Linkage, TypeKind, ValueKind } from './enums.js';
import type { Unit } from './module.js';

function chain<T extends number>(first: T, next: (item: T) => T): T[] {
  const items: T[] = [];
  for (let item = first; item !== NULL; item = next(item)) items.push(item);
  return items;
}

export const functionsOf = (unit: Unit): Value[] =>
  chain(llvm.GetFirstFunction(unit.module), llvm.GetNextFunction);

/** The functions whose code the pass may change. */
export const definitionsOf = (unit: Unit): Value[] =>
  functionsOf(unit).filter(
    (fn) => !llvm.IsDeclaration(fn) && functionAttribute(fn, 'naked') === NULL,
  );

export const variablesOf = (unit: Unit): Value[] =>
  chain(llvm.GetFirstGlobal(unit.module), llvm.GetNextGlobal);

export const usersOf = (value: Value): Value[] =>
  chain(llvm.GetFirstUse(value), llvm.GetNextUse).map((use) => llvm.GetUser(use));

export function operandsOf(value: Value): Value[] {
  const operands: Value[] = [];
  for (let i = 0, count = llvm.GetNumOperands(value); i < count; i++)
    operands.push(llvm.GetOperand(value, i));
  return operands;
}

export const parametersOf = (fn: Value): Value[] =>
  Array.from({ length: llvm.CountParams(fn) }, (_, index) => llvm.GetParam(fn, index));

export const isKind = (value: Value, kind: number): boolean => llvm.GetValueKind(value) === kind;

/** The function's name, or '' if the call is indirect or assembly. */
export function calleeName(call: Value): string {
  const target = llvm.GetCalledValue(call);
  return isKind(target, ValueKind.function) ? llvm.GetValueName(target) : '';
}

/** The opcode of an instruction or a constant expression, else 0. */
export function opcodeOf(value: Value): number {
  const kind = llvm.GetValueKind(value);
  if (kind === ValueKind.instruction) return llvm.GetInstructionOpcode(value);
  return kind === ValueKind.expression ? llvm.GetConstOpcode(value) : 0;
}

/** An integer constant's signed value, if arithmetic on it stays exact in a number. */
export function constantOf(value: Value): number | undefined {
  if (!isKind(value, ValueKind.integer)) return undefined;
  const type = llvm.TypeOf(value);
  if (llvm.GetTypeKind(type) !== TypeKind.integer || llvm.GetIntTypeWidth(type) > 64)
    return undefined;
  const number = Number(llvm.ConstIntGetSExtValue(value));
  return Math.abs(number) < 2 ** 40 ? number : undefined;
}

/** A scalar pointer in the ordinary address space; the others are relative to a segment. */
export const isPointer = (unit: Unit, value: Value): boolean =>
  llvm.TypeOf(value) === unit.types.pointer;

export const sizeOf = (unit: Unit, type: Type): number =>
  llvm.TypeIsSized(type) ? Number(llvm.ABISizeOfType(unit.layout, type)) : 0;

export const storeSizeOf = (unit: Unit, value: Value): number =>
  llvm.StoreSizeOfType(unit.layout, llvm.TypeOf(value));

export const isArray = (type: Type): boolean => llvm.GetTypeKind(type) === TypeKind.array;

const LOCAL: number[] = [Linkage.internal, Linkage.private];
const EXACT: number[] = [...LOCAL, Linkage.external, Linkage.linkOnceOdr, Linkage.weakOdr];

export const isLocal = (global: Value): boolean => LOCAL.includes(llvm.GetLinkage(global));

/** No other module can replace this definition with one of another shape. */
export const isExact = (global: Value): boolean =>
  !llvm.IsDeclaration(global) && EXACT.includes(llvm.GetLinkage(global));

const attributeKinds = new Map<string, number>();

export function attributeKind(name: string): number {
  let kind = attributeKinds.get(name);
  if (kind === undefined)
    attributeKinds.set(name, (kind = llvm.GetEnumAttributeKindForName(name, name.length)));
  return kind;
}

export const functionAttribute = (fn: Value, name: string, index: number = FUNCTION): Attribute =>
  llvm.GetEnumAttributeAtIndex(fn, index, attributeKind(name));

/** The call's own attribute, or else its callee's. */
export function callAttribute(call: Value, name: string, index: number = FUNCTION): Attribute {
  const own = llvm.GetCallSiteEnumAttribute(call, index, attributeKind(name));
  if (own !== NULL) return own;
  const callee = llvm.GetOperand(call, llvm.GetNumOperands(call) - 1);
  return isKind(callee, ValueKind.function) ? functionAttribute(callee, name, index) : NULL;
}

export const newAttribute = (unit: Unit, name: string): Attribute =>
  llvm.CreateEnumAttribute(unit.context, attributeKind(name), 0);

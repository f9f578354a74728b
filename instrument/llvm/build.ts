// Adding instructions. Every function here builds at the position last set.
import { NULL, llvm, type Block, type Metadata, type Type, type Value } from './api.js';
import { FUNCTION, Opcode, Predicate } from './enums.js';
import type { Unit } from './module.js';
import { newAttribute } from './values.js';

/** A value, or a 64-bit constant. */
export type Operand = Value | { constant: number | bigint };
export const constant = (number: number | bigint): Operand => ({ constant: number });
const isZero = (operand: Operand): boolean => typeof operand !== 'number' && !operand.constant;

export const valueOf = (unit: Unit, operand: Operand): Value =>
  typeof operand === 'number' ? operand : llvm.ConstInt(unit.types.i64, operand.constant, 1);

export function positionBefore(unit: Unit, instruction: Value, location?: Metadata): void {
  llvm.PositionBuilderBefore(unit.builder, instruction);
  llvm.SetCurrentDebugLocation2(unit.builder, location ?? llvm.InstructionGetDebugLoc(instruction));
}

export function positionAfter(unit: Unit, instruction: Value): void {
  positionBefore(
    unit,
    llvm.GetNextInstruction(instruction),
    llvm.InstructionGetDebugLoc(instruction),
  );
}

export function positionAtEnd(unit: Unit, block: Block, location: Metadata = NULL): void {
  llvm.PositionBuilderAtEnd(unit.builder, block);
  llvm.SetCurrentDebugLocation2(unit.builder, location);
}

export const binary = (unit: Unit, opcode: number, left: Operand, right: Operand): Value =>
  llvm.BuildBinOp(unit.builder, opcode, valueOf(unit, left), valueOf(unit, right), '');

export const add = (unit: Unit, left: Value, right: Operand): Value =>
  isZero(right) ? left : binary(unit, Opcode.add, left, right);

export const subtract = (unit: Unit, left: Operand, right: Operand): Value =>
  binary(unit, Opcode.sub, left, right);

export const compare = (
  unit: Unit,
  predicate: keyof typeof Predicate,
  left: Operand,
  right: Operand,
): Value =>
  llvm.BuildICmp(unit.builder, Predicate[predicate], valueOf(unit, left), valueOf(unit, right), '');

export const select = (unit: Unit, condition: Value, yes: Operand, no: Operand): Value =>
  llvm.BuildSelect(unit.builder, condition, valueOf(unit, yes), valueOf(unit, no), '');

export const toInteger = (unit: Unit, pointer: Value): Value =>
  llvm.BuildCast(unit.builder, Opcode.ptrToInt, pointer, unit.types.i64, '');

export const toPointer = (unit: Unit, integer: Value): Value =>
  llvm.BuildCast(unit.builder, Opcode.intToPtr, integer, unit.types.pointer, '');

export const widen = (unit: Unit, integer: Value, signed = false): Value =>
  llvm.BuildIntCast2(unit.builder, integer, unit.types.i64, Number(signed), '');

export const advance = (unit: Unit, pointer: Value, bytes: Operand): Value =>
  isZero(bytes)
    ? pointer
    : llvm.BuildGEP2(unit.builder, unit.types.i8, pointer, [valueOf(unit, bytes)], 1, '');

export const distance = (unit: Unit, from: Value, to: Value): Value =>
  from === to
    ? valueOf(unit, constant(0))
    : subtract(unit, toInteger(unit, to), toInteger(unit, from));

export const load = (unit: Unit, type: Type, pointer: Value): Value =>
  llvm.BuildLoad2(unit.builder, type, pointer, '');

/** Calls a function by name, declaring it from this call's types if the module lacks it. */
export function call(
  unit: Unit,
  name: string,
  result: Type,
  operands: Operand[],
  attributes: string[] = [],
): Value {
  const values = operands.map((operand) => valueOf(unit, operand));
  const types = values.map((value) => llvm.TypeOf(value));
  const type = llvm.FunctionType(result, types, types.length, 0);
  let callee = llvm.GetNamedFunction(unit.module, name);
  if (callee === NULL) {
    callee = llvm.AddFunction(unit.module, name, type);
    for (const attribute of ['nounwind', ...attributes])
      llvm.AddAttributeAtIndex(callee, FUNCTION, newAttribute(unit, attribute));
  }
  return llvm.BuildCall2(unit.builder, type, callee, values, values.length, '');
}

export function setMetadata(unit: Unit, instruction: Value, name: string, items: Metadata[]): void {
  const node = llvm.MDNodeInContext2(unit.context, items, items.length);
  const kind = llvm.GetMDKindIDInContext(unit.context, name, name.length);
  llvm.SetMetadata(instruction, kind, llvm.MetadataAsValue(unit.context, node));
}

/** Moves an instruction to the position, keeping its source location if the builder has none. */
export function moveHere(unit: Unit, instruction: Value): void {
  const name = llvm.GetValueName(instruction);
  llvm.InstructionRemoveFromParent(instruction);
  llvm.InsertIntoBuilderWithName(unit.builder, instruction, name);
}

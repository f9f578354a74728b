// Carries an array field's bounds along with a pointer, through local variables and into calls. The
// pointer keeps its value, so it still compares and subtracts as before. Each pointer variable gets
// a second one for the bounds, and a caller leaves the bounds of its arguments in a thread-local
// record that names the callee. A function that was built without this never reads a record.
import type { Body, Instruction } from '../analysis/body.js';
import { isStaticAlloca } from '../analysis/objects.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import {
  advance,
  call,
  compare,
  constant,
  load,
  positionAfter,
  positionBefore,
  select,
  valueOf,
} from '../llvm/build.js';
import { Linkage, Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import {
  callAttribute,
  isKind,
  isPointer,
  opcodeOf,
  parametersOf,
  usersOf,
} from '../llvm/values.js';
import { enclosingField, mayLeaveField, type Layouts } from './field-shapes.js';

/** The size is 0 if the pointer turns out not to come from a field. */
export interface CarriedField {
  start: Value;
  size: Value;
}

const RECORDS = '__cup_passed_fields';
const RECORD = { start: 0, size: 8, callee: 16, bytes: 24 };
const CARRIED_ARGUMENTS = 8;

/** Builds the address of the record for one argument. */
function recordOf(unit: Unit, argument: number): Value {
  let records = llvm.GetNamedGlobal(unit.module, RECORDS);
  if (records === NULL) {
    const type = llvm.ArrayType2(unit.types.i64, (CARRIED_ARGUMENTS * RECORD.bytes) / 8);
    records = llvm.AddGlobal(unit.module, type, RECORDS);
    llvm.SetInitializer(records, llvm.ConstNull(type));
    llvm.SetLinkage(records, Linkage.weakOdr);
    llvm.SetThreadLocal(records, 1);
  }
  const first = call(unit, 'llvm.threadlocal.address.p0', unit.types.pointer, [records]);
  return advance(unit, first, constant(argument * RECORD.bytes));
}

const store = (unit: Unit, value: Value, record: Value, offset: number): Value =>
  llvm.BuildStore(unit.builder, value, advance(unit, record, constant(offset)));

function storeField(unit: Unit, field: CarriedField | undefined, record: Value): void {
  if (field) store(unit, field.start, record, RECORD.start);
  store(unit, field?.size ?? valueOf(unit, constant(0)), record, RECORD.size);
}

const loadField = (unit: Unit, record: Value): CarriedField => ({
  start: load(unit, unit.types.pointer, advance(unit, record, constant(RECORD.start))),
  size: load(unit, unit.types.i64, advance(unit, record, constant(RECORD.size))),
});

// The record is cleared, or a later call that leaves none would find this one.
function receive({ unit, fn }: Body, argument: number): CarriedField {
  const record = recordOf(unit, argument);
  const { start, size } = loadField(unit, record);
  const callee = load(unit, unit.types.pointer, advance(unit, record, constant(RECORD.callee)));
  store(unit, llvm.ConstNull(unit.types.pointer), record, RECORD.callee);
  return { start, size: select(unit, compare(unit, 'eq', callee, fn), size, constant(0)) };
}

/** A pointer variable whose every change is an assignment in this function. */
function isPlainVariable({ unit, byValue }: Body, alloca: Instruction): boolean {
  if (!isStaticAlloca(alloca) || llvm.GetAllocatedType(alloca.value) !== unit.types.pointer)
    return false;
  return usersOf(alloca.value).every((value) => {
    const user = byValue.get(value);
    if (!user || user.callee?.startsWith('llvm.lifetime.')) return true;
    const isAssignment = user.opcode === Opcode.store && user.operands[0] !== alloca.value;
    return (isAssignment || user.opcode === Opcode.load) && !llvm.GetVolatile(value);
  });
}

function isOrdinaryCall({ callee, operands }: Instruction): boolean {
  if (callee === undefined || isKind(operands.at(-1)!, ValueKind.assembly)) return false;
  return !callee.startsWith('llvm.');
}

/** Adds the code that carries bounds, and returns a function that gives those of a pointer. */
export function carryFields(
  layouts: Layouts,
  body: Body,
): (pointer: Value) => CarriedField | undefined {
  const { unit, fn, instructions, nodes } = body;
  const carried = new Map<Value, CarriedField>();
  const carriedBy = (pointer: Value): CarriedField | undefined => {
    if (opcodeOf(pointer) !== Opcode.gep) return carried.get(pointer);
    return mayLeaveField(unit, pointer) ? undefined : carriedBy(llvm.GetOperand(pointer, 0));
  };
  const fieldOf = (pointer: Value): CarriedField | undefined => {
    const field = enclosingField(layouts, pointer);
    return field ? { ...field, size: valueOf(unit, constant(field.size)) } : carriedBy(pointer);
  };

  const variables = instructions.filter((instruction) => isPlainVariable(body, instruction));
  const first = nodes[0].instructions.find((instruction) => !isStaticAlloca(instruction))!;
  positionBefore(unit, first.value, NULL);
  const shadowType = llvm.ArrayType2(unit.types.i64, 2);
  const shadows = new Map(
    variables.map(({ value }) => [value, llvm.BuildAlloca(unit.builder, shadowType, '')]),
  );
  for (const shadow of shadows.values()) storeField(unit, undefined, shadow);
  parametersOf(fn)
    .slice(0, CARRIED_ARGUMENTS)
    .forEach((parameter, index) => {
      if (isPointer(unit, parameter)) carried.set(parameter, receive(body, index));
    });

  for (const instruction of instructions) {
    const { value, opcode, operands } = instruction;
    if (opcode === Opcode.load && shadows.has(operands[0])) {
      positionAfter(unit, value);
      carried.set(value, loadField(unit, shadows.get(operands[0])!));
    } else if (opcode === Opcode.store && shadows.has(operands[1])) {
      positionBefore(unit, value);
      storeField(unit, fieldOf(operands[0]), shadows.get(operands[1])!);
    } else if (isOrdinaryCall(instruction)) {
      const count = Math.min(llvm.GetNumArgOperands(value), CARRIED_ARGUMENTS);
      operands.slice(0, count).forEach((argument, index) => {
        // The callee of a by-value argument sees a copy.
        const field = callAttribute(value, 'byval', index + 1) === NULL && fieldOf(argument);
        if (!field) return;
        positionBefore(unit, value);
        const record = recordOf(unit, index);
        store(unit, operands.at(-1)!, record, RECORD.callee);
        storeField(unit, field, record);
      });
    }
  }
  return carriedBy;
}

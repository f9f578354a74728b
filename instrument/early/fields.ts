// Bounds for array fields. Only the front end's own address arithmetic says which field an access
// means, so these checks go in before the optimiser runs. They follow a pointer no further than the
// expression that made it, unless passed-fields.ts carries its bounds on.
import { findAccesses } from '../analysis/accesses.js';
import type { Body, Instruction } from '../analysis/body.js';
import { isChecked } from '../analysis/opt-outs.js';
import { llvm, type Value } from '../llvm/api.js';
import {
  add,
  binary,
  call,
  compare,
  constant,
  distance,
  positionBefore,
  valueOf,
  widen,
  type Operand,
} from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import { insertGuards, type Guard } from '../llvm/guards.js';
import type { Unit } from '../llvm/module.js';
import { constantOf } from '../llvm/values.js';
import { rangeFailure } from '../rewrite/checks.js';
import { FATAL } from '../rewrite/reports.js';
import { enclosingField, type Field, type Layouts } from './field-shapes.js';
import { libraryAccesses } from './library-calls.js';
import { lastFields } from './padding.js';
import { carryFields, type CarriedField } from './passed-fields.js';
import { offsetsAfter, type Offsets } from './proofs.js';

interface FieldAccess {
  pointer: Value;
  write: boolean;
  afterwards?: boolean;
  bytes: () => Operand;
}

function isSurelyInField(unit: Unit, field: Field, pointer: Value, bytes: number): boolean {
  let offsets: Offsets = [0, 0];
  for (let step = pointer; step !== field.start; step = llvm.GetOperand(step, 0))
    offsets = offsetsAfter(unit, step, offsets);
  return bytes >= 0 && offsets[0] >= 0 && offsets[1] + bytes <= field.size;
}

// A pointer that is further than this from its field has been moved to another object.
const FARTHEST = 2 ** 30;

/** Builds the test of an access against bounds that are known only at run time. */
function carriedFailure(unit: Unit, { size }: CarriedField, offset: Value, bytes: Operand): Value {
  return [
    rangeFailure(unit, offset, valueOf(unit, bytes), constant(0), size),
    compare(unit, 'ne', size, constant(0)),
    compare(unit, 'ult', add(unit, offset, constant(FARTHEST)), constant(2 * FARTHEST)),
  ].reduce((all, next) => binary(unit, Opcode.and, all, next));
}

function fixedFailure(unit: Unit, { size }: Field, offset: Value, bytes: Operand): Value {
  return typeof bytes === 'number'
    ? rangeFailure(unit, offset, bytes, constant(0), constant(size))
    : compare(unit, 'uge', offset, constant(Math.max(0, size - Number(bytes.constant) + 1)));
}

function guardField(
  layouts: Layouts,
  carriedBy: ((pointer: Value) => CarriedField | undefined) | undefined,
  { value }: Instruction,
  { pointer, write, afterwards, bytes }: FieldAccess,
): Guard[] {
  const { unit } = layouts;
  const field = enclosingField(layouts, pointer);
  const carried = field ? undefined : carriedBy?.(pointer);
  if (!field && !carried) return [];
  const before = afterwards ? llvm.GetNextInstruction(value) : value;
  const location = llvm.InstructionGetDebugLoc(value);
  positionBefore(unit, before, location);
  const length = bytes();
  const known = typeof length === 'number' ? constantOf(length) : Number(length.constant);
  if (field && known !== undefined && isSurelyInField(unit, field, pointer, known)) return [];
  const { start } = (field ?? carried)!;
  const offset = distance(unit, start, pointer);
  const [size, failure] = field
    ? [constant(field.size), fixedFailure(unit, field, offset, length)]
    : [carried!.size, carriedFailure(unit, carried!, offset, length)];
  const operands = [start, size, offset, length, constant(Number(write))];
  const report = (): void => void call(unit, '__cup_fail_field', unit.types.void, operands, FATAL);
  return [{ before, failures: [failure], location, report }];
}

function checkBody(layouts: Layouts, body: Body, carries: boolean): number {
  const { unit } = body;
  const carriedBy = carries ? carryFields(layouts, body) : undefined;
  const direct = findAccesses(body).flatMap(({ instruction, pointer, extent, write }) => {
    if (extent.kind === 'lanes' || extent.bytes === 0) return [];
    const bytes = (): Operand =>
      extent.kind === 'fixed' ? constant(extent.bytes) : widen(unit, extent.bytes);
    return guardField(layouts, carriedBy, instruction, { pointer, write, bytes });
  });
  const byLibrary = body.instructions.flatMap((instruction) =>
    libraryAccesses(unit, instruction).flatMap((access) =>
      guardField(layouts, carriedBy, instruction, access),
    ),
  );
  insertGuards(unit, [...direct, ...byLibrary]);
  return direct.length + byLibrary.length;
}

/** `bodies` are all of the module's. Returns the number of checks. */
export function checkFields(unit: Unit, bodies: Body[], carries: boolean): number {
  const layouts = { unit, lastFieldOf: lastFields(unit, bodies) };
  return bodies
    .filter(({ fn }) => isChecked(fn))
    .reduce((count, body) => count + checkBody(layouts, body, carries), 0);
}

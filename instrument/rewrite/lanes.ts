// Vector accesses touch only the lanes that their mask selects.
import type { Extent } from '../analysis/accesses.js';
import type { Body, Instruction } from '../analysis/body.js';
import { llvm, type Value } from '../llvm/api.js';
import {
  advance,
  binary,
  call,
  compare,
  constant,
  distance,
  positionBefore,
  select,
  subtract,
  valueOf,
  widen,
} from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { constantOf, sizeOf } from '../llvm/values.js';

const laneCount = (vector: Value): number => llvm.GetVectorSize(llvm.TypeOf(vector));

/** One bit a lane, from a vector of booleans or of sign bits. */
function maskBits(unit: Unit, mask: Value): Value {
  const lanes = laneCount(mask);
  const element = llvm.GetElementType(llvm.TypeOf(mask));
  let flags = mask;
  if (element !== llvm.IntTypeInContext(unit.context, 1)) {
    const type = llvm.VectorType(
      llvm.IntTypeInContext(unit.context, 8 * sizeOf(unit, element)),
      lanes,
    );
    flags = compare(
      unit,
      'slt',
      llvm.BuildCast(unit.builder, Opcode.bitCast, mask, type, ''),
      llvm.ConstNull(type),
    );
  }
  return llvm.BuildCast(
    unit.builder,
    Opcode.bitCast,
    flags,
    llvm.IntTypeInContext(unit.context, lanes),
    '',
  );
}

/** The bytes from the first selected lane to the last; none if no lane is selected. */
export function laneRange(
  unit: Unit,
  { mask, laneBytes, packed }: Extent & { kind: 'lanes' },
): { offset: Value; bytes: Value } {
  const bits = maskBits(unit, mask);
  const type = llvm.TypeOf(bits);
  const lanes = laneCount(mask);
  const zeroIsDefined = llvm.ConstNull(llvm.IntTypeInContext(unit.context, 1));
  const count = (name: string, ...more: Value[]): Value =>
    widen(unit, call(unit, `llvm.${name}.i${lanes}`, type, [bits, ...more]));
  const inBytes = (number: Value): Value => binary(unit, Opcode.mul, number, constant(laneBytes));
  if (packed) return { offset: valueOf(unit, constant(0)), bytes: inBytes(count('ctpop')) };
  const first = count('cttz', zeroIsDefined);
  const span = subtract(unit, subtract(unit, constant(lanes), count('ctlz', zeroIsDefined)), first);
  const none = compare(unit, 'eq', bits, llvm.ConstNull(type));
  return { offset: inBytes(first), bytes: select(unit, none, constant(0), inBytes(span)) };
}

interface Scattered {
  pattern: RegExp;
  write: boolean;
  /** Operand positions. `pointers` is a vector of them, or a base that `indices` are added to. */
  pointers: number;
  mask: number;
  data: number;
  indices?: number;
}

const SCALE_OPERAND = 4;
const SCATTERED: Scattered[] = [
  { pattern: /^llvm\.masked\.gather\./, write: false, pointers: 0, mask: 2, data: 3 },
  { pattern: /^llvm\.masked\.scatter\./, write: true, pointers: 1, mask: 3, data: 0 },
  {
    pattern: /^llvm\.x86\.(avx2\.|avx512\.mask\.)gather/,
    write: false,
    pointers: 1,
    mask: 3,
    data: 0,
    indices: 2,
  },
  {
    pattern: /^llvm\.x86\.avx512\.mask\.scatter/,
    write: true,
    pointers: 0,
    mask: 1,
    data: 3,
    indices: 2,
  },
];

function checkEachLane(unit: Unit, { value }: Instruction, form: Scattered): void {
  const operand = (index: number): Value => llvm.GetOperand(value, index);
  const laneOf = (vector: Value, lane: number): Value =>
    llvm.BuildExtractElement(unit.builder, vector, valueOf(unit, constant(lane)), '');
  const data = operand(form.data);
  const pointers = operand(form.pointers);
  const indices = form.indices === undefined ? undefined : operand(form.indices);
  const laneBytes = sizeOf(unit, llvm.GetElementType(llvm.TypeOf(data)));
  positionBefore(unit, value);
  const bits = widen(unit, maskBits(unit, operand(form.mask)));
  // With a null base, the indices are pointers themselves, and each needs its own translation.
  const mayHoldPointers =
    indices !== undefined &&
    llvm.GetElementType(llvm.TypeOf(indices)) === unit.types.i64 &&
    constantOf(operand(SCALE_OPERAND)) === 1;
  let real = indices ? call(unit, 'cup_strip', unit.types.pointer, [pointers]) : pointers;
  let realIndices = indices;
  for (let lane = 0; lane < Math.min(laneCount(data), laneCount(indices ?? data)); lane++) {
    const scaled = (index: Value): Value =>
      binary(
        unit,
        Opcode.mul,
        widen(unit, index, true),
        constant(constantOf(operand(SCALE_OPERAND))!),
      );
    const pointer = indices
      ? advance(unit, pointers, scaled(laneOf(indices, lane)))
      : laneOf(pointers, lane);
    const selected = compare(
      unit,
      'ne',
      binary(unit, Opcode.and, bits, constant(1n << BigInt(lane))),
      constant(0),
    );
    const bytes = select(unit, selected, constant(laneBytes), constant(0));
    const address = call(
      unit,
      form.write ? 'cup_check_write' : 'cup_check_read',
      unit.types.pointer,
      [pointer, bytes],
    );
    const withLane = (vector: Value, element: Value): Value =>
      llvm.BuildInsertElement(unit.builder, vector, element, valueOf(unit, constant(lane)), '');
    if (!indices) real = withLane(real, address);
    else if (mayHoldPointers) realIndices = withLane(realIndices!, distance(unit, real, address));
  }
  if (realIndices) llvm.SetOperand(value, form.indices!, realIndices);
  llvm.SetOperand(value, form.pointers, real);
}

export function checkGathersAndScatters({ unit, instructions }: Body): void {
  for (const instruction of instructions) {
    const { callee } = instruction;
    const form =
      callee?.startsWith('llvm.') && SCATTERED.find(({ pattern }) => pattern.test(callee));
    if (form) checkEachLane(unit, instruction, form);
  }
}

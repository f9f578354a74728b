// Bounds on an index that follow from how it is computed, whatever the input.
import { llvm, type Value } from '../llvm/api.js';
import { Opcode, TypeKind } from '../llvm/enums.js';
import { constantOf, opcodeOf, operandsOf } from '../llvm/values.js';

const widthOf = (value: Value): number => llvm.GetIntTypeWidth(llvm.TypeOf(value));

function largestUnsigned(value: Value): number {
  const any = 2 ** widthOf(value) - 1;
  const known = constantOf(value);
  if (known !== undefined) return known < 0 ? any : known;
  const opcode = opcodeOf(value);
  const [left, right] = opcode ? operandsOf(value) : [];
  const amount = right ? (constantOf(right) ?? -1) : -1;
  if (opcode === Opcode.zext) return largestUnsigned(left);
  if (amount < 0) return any;
  if (opcode === Opcode.and) return amount;
  if (opcode === Opcode.lshr) return Math.floor(largestUnsigned(left) / 2 ** amount);
  return opcode === Opcode.urem && amount > 0 ? amount - 1 : any;
}

/** The index lies from 0 to this; Infinity if it could be negative. */
export function largestIndex(index: Value): number {
  if (llvm.GetTypeKind(llvm.TypeOf(index)) !== TypeKind.integer) return Infinity;
  const largest = largestUnsigned(index);
  return largest < 2 ** (widthOf(index) - 1) ? largest : Infinity;
}

/** The index lies no further than this from 0, on either side. */
export function largestMagnitude(index: Value): number {
  if (opcodeOf(index) !== Opcode.sext) return largestIndex(index);
  return 2 ** (widthOf(llvm.GetOperand(index, 0)) - 1);
}

// Shows SanitizerCoverage the comparisons that hide in arithmetic. The optimiser turns
// `stored == ~crc` into `(stored ^ crc) == -1`, and a comparison in constant time gathers
// `difference |= a ^ b`. Neither would log the two values, so each gets a comparison whose result
// is unused. SanitizerCoverage traces it, and the code generator then drops it.
import type { Body, Instruction } from '../analysis/body.js';
import { llvm, type Value } from '../llvm/api.js';
import { binary, compare, constant, positionBefore, valueOf } from '../llvm/build.js';
import { Opcode, Predicate, TypeKind, ValueKind } from '../llvm/enums.js';
import { constantOf, isKind, opcodeOf, storeSizeOf, usersOf } from '../llvm/values.js';

const CASTS: number[] = [Opcode.zext, Opcode.sext, Opcode.trunc];
const WIDTHS = [8, 16, 32, 64];
const BYTE_MASKS = [0xff, 0xffff, 0xffffff, 0xffffffff];
const LANE_BYTES = 8;

const isVariable = (value: Value): boolean =>
  isKind(value, ValueKind.argument) ||
  (isKind(value, ValueKind.instruction) && opcodeOf(value) !== Opcode.ptrToInt);

function holdsBytes(value: Value): boolean {
  const type = llvm.TypeOf(value);
  const element = isVector(value) ? llvm.GetElementType(type) : type;
  return (
    llvm.GetTypeKind(element) === TypeKind.integer && WIDTHS.includes(llvm.GetIntTypeWidth(element))
  );
}

const isVector = (value: Value): boolean =>
  llvm.GetTypeKind(llvm.TypeOf(value)) === TypeKind.vector;

const joinsVariables = ({ operands }: Instruction): boolean =>
  operands.every((operand) => isVariable(operand) && holdsBytes(operand));

function isEquality({ opcode, value }: Instruction): boolean {
  if (opcode !== Opcode.icmp) return false;
  const predicate = llvm.GetICmpPredicate(value);
  return predicate === Predicate.eq || predicate === Predicate.ne;
}

/** Whether the value's only use is to be gathered with others by `or`. */
function isGathered(body: Body, value: Value): boolean {
  const users = usersOf(value);
  const user = users.length === 1 ? body.byValue.get(users[0]) : undefined;
  if (!user) return false;
  if (CASTS.includes(user.opcode)) return isGathered(body, user.value);
  if (user.opcode === Opcode.or) return !llvm.GetIsDisjoint(user.value);
  return user.callee?.startsWith('llvm.vector.reduce.or.') ?? false;
}

/** SanitizerCoverage ignores vectors, so they are compared 8 bytes at a time. */
function compareOperands({ unit }: Body, { value, operands }: Instruction): void {
  positionBefore(unit, value);
  if (!isVector(operands[0])) return void compare(unit, 'eq', operands[0], operands[1]);
  const size = storeSizeOf(unit, operands[0]);
  const laneSize = Math.min(size, LANE_BYTES);
  if (size % laneSize !== 0 || !WIDTHS.includes(8 * laneSize)) return;
  const type = llvm.VectorType(llvm.IntTypeInContext(unit.context, 8 * laneSize), size / laneSize);
  const vectors = operands.map((it) => llvm.BuildCast(unit.builder, Opcode.bitCast, it, type, ''));
  for (let lane = 0; lane < size / laneSize; lane++) {
    const index = valueOf(unit, constant(lane));
    const [left, right] = vectors.map((it) =>
      llvm.BuildExtractElement(unit.builder, it, index, ''),
    );
    compare(unit, 'eq', left, right);
  }
}

/** Solves `(a ^ b) == c` or `(a + b) == c` for each operand. The left side may be cut to its low bytes. */
function compareSolved({ unit, byValue }: Body, { value, operands }: Instruction): void {
  const [tested, wanted] = operands;
  let [inner, mask]: [Instruction | undefined, Value | undefined] = [
    byValue.get(tested),
    undefined,
  ];
  if (inner?.opcode === Opcode.and && BYTE_MASKS.includes(constantOf(inner.operands[1]) ?? 0))
    [inner, mask] = [byValue.get(inner.operands[0]), inner.operands[1]];
  if (inner?.opcode === Opcode.trunc) inner = byValue.get(inner.operands[0]);
  if (inner?.opcode !== Opcode.xor && inner?.opcode !== Opcode.add) return;
  if (!joinsVariables(inner)) return;

  positionBefore(unit, value);
  const inverse = inner.opcode === Opcode.xor ? Opcode.xor : Opcode.sub;
  const masked = (it: Value): Value => (mask ? binary(unit, Opcode.and, it, mask) : it);
  const [a, b] = inner.operands.map((it) =>
    llvm.BuildIntCast2(unit.builder, it, llvm.TypeOf(tested), 0, ''),
  );
  compare(unit, 'eq', masked(a), masked(binary(unit, inverse, wanted, b)));
  if (inverse === Opcode.xor && constantOf(wanted) === 0) return;
  compare(unit, 'eq', masked(b), masked(binary(unit, inverse, wanted, a)));
}

export function exposeDifferences(body: Body): void {
  for (const instruction of body.instructions) {
    const { opcode, value, operands } = instruction;
    if (opcode === Opcode.xor) {
      if (joinsVariables(instruction) && isGathered(body, value))
        compareOperands(body, instruction);
    } else if (isEquality(instruction) && holdsBytes(operands[0])) {
      if (isKind(operands[1], ValueKind.integer)) compareSolved(body, instruction);
      else if (isVector(value) && joinsVariables(instruction)) compareOperands(body, instruction);
    }
  }
}

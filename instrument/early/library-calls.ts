// How many bytes library functions access through an argument.
import type { Instruction } from '../analysis/body.js';
import { llvm, type Value } from '../llvm/api.js';
import {
  add,
  binary,
  call,
  compare,
  constant,
  select,
  widen,
  type Operand,
} from '../llvm/build.js';
import { Opcode, TypeKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';

export interface LibraryAccess {
  pointer: Value;
  write: boolean;
  /** The length is known only from the call's result. */
  afterwards: boolean;
  /** Builds the length. */
  bytes: () => Value;
}

/**
 * `values` holds the arguments and then the result. `width` is the size of a character in bytes.
 */
type ByteCount = (unit: Unit, values: Value[], width: number) => Value;

const UNLIMITED = constant(-1);

const stringBytes = (unit: Unit, string: Value, width: number, limit: Operand = UNLIMITED): Value =>
  call(
    unit,
    '__cup_string_bytes',
    unit.types.i64,
    [string, constant(width), limit],
    ['nofree', 'nosync'],
  );

const counted =
  (index: number): ByteCount =>
  (unit, values, width) =>
    binary(unit, Opcode.mul, widen(unit, values[index]), constant(width));

const items: ByteCount = (unit, values) =>
  binary(unit, Opcode.mul, widen(unit, values[1]), widen(unit, values[2]));

const copied: ByteCount = (unit, values, width) =>
  add(unit, stringBytes(unit, values[1], width), constant(width));

const appended: ByteCount = (unit, values, width) => {
  const added = stringBytes(
    unit,
    values[1],
    width,
    values.length > 3 ? widen(unit, values[2]) : UNLIMITED,
  );
  return add(unit, add(unit, stringBytes(unit, values[0], width), added), constant(width));
};

// A failed call returns -1, which gives a length of 0.
const printed: ByteCount = (unit, values) =>
  add(unit, widen(unit, values.at(-1)!, true), constant(1));

const printedAtMost: ByteCount = (unit, values, width) => {
  const [wanted, limit] = [printed(unit, values, width), widen(unit, values[1])];
  return select(unit, compare(unit, 'ult', wanted, limit), wanted, limit);
};

// The shape gives the leading parameters, p for a pointer and i for an integer, which guards
// against a program's own function of the same name. `writes` and `reads` are argument positions.
const FUNCTIONS: {
  name: RegExp;
  shape: RegExp;
  byteCount: ByteCount;
  writes?: number;
  reads?: number;
}[] = [
  { name: /^w?mem(cpy|move|pcpy)$/, shape: /^ppi$/, byteCount: counted(2), writes: 0, reads: 1 },
  { name: /^(w?memset|st[rp]ncpy|wc[sp]ncpy)$/, shape: /^p.i$/, byteCount: counted(2), writes: 0 },
  { name: /^((explicit_)?bzero|fgets)$/, shape: /^pip?$/, byteCount: counted(1), writes: 0 },
  { name: /^(st[rp]|wc[sp])cpy$/, shape: /^pp$/, byteCount: copied, writes: 0 },
  { name: /^(str|wcs)n?cat$/, shape: /^ppi?$/, byteCount: appended, writes: 0 },
  { name: /^v?sprintf$/, shape: /^pp/, byteCount: printed, writes: 0 },
  { name: /^v?snprintf$/, shape: /^pip/, byteCount: printedAtMost, writes: 0 },
  { name: /^fread$/, shape: /^piip$/, byteCount: items, writes: 0 },
];

export function libraryAccesses(
  unit: Unit,
  { value, opcode, callee, operands }: Instruction,
): LibraryAccess[] {
  const known = callee && FUNCTIONS.find(({ name }) => name.test(callee));
  if (!known) return [];
  const { shape, byteCount, writes, reads } = known;
  const letterOf = (argument: Value): string =>
    ({ [TypeKind.pointer]: 'p', [TypeKind.integer]: 'i' })[
      llvm.GetTypeKind(llvm.TypeOf(argument))
    ] ?? '?';
  const given = operands.slice(0, llvm.GetNumArgOperands(value));
  const afterwards = byteCount === printed || byteCount === printedAtMost;
  if (
    !shape.test(given.map(letterOf).join('')) ||
    (afterwards && (opcode !== Opcode.call || letterOf(value) !== 'i'))
  )
    return [];
  const bytes = (): Value => byteCount(unit, [...given, value], callee.startsWith('w') ? 4 : 1);
  return [reads, writes].flatMap((index) =>
    index === undefined
      ? []
      : [{ pointer: given[index], write: index === writes, afterwards, bytes }],
  );
}

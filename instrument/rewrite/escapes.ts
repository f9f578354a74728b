// Hands the enriched pointer to every use through which an object escapes.
import { terminatorOf, type Body, type Instruction } from '../analysis/body.js';
import type { Borrowing } from '../analysis/borrowing.js';
import {
  findEscapes,
  mentionsBoundedGlobal,
  type Escape,
  type ObjectUses,
} from '../analysis/escapes.js';
import { isData } from '../analysis/objects.js';
import { llvm, type Value } from '../llvm/api.js';
import { advance, constant, distance, positionBefore, valueOf } from '../llvm/build.js';
import { Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { isKind, operandsOf } from '../llvm/values.js';
import type { GlobalSlots } from './globals.js';
import { buildFrame } from './stack.js';

/** Computes a constant at run time, with `addressOf` in place of each global in it. */
export function rebuild(unit: Unit, addressOf: (global: Value) => Value, value: Value): Value {
  if (!mentionsBoundedGlobal(unit, value)) return value;
  if (isData(value)) return addressOf(value);
  const { builder } = unit;
  const type = llvm.TypeOf(value);
  const operands = operandsOf(value).map((operand) => rebuild(unit, addressOf, operand));
  if (isKind(value, ValueKind.vector))
    return operands.reduce(
      (vector, element, index) =>
        llvm.BuildInsertElement(builder, vector, element, valueOf(unit, constant(index)), ''),
      llvm.GetPoison(type),
    );
  if (!isKind(value, ValueKind.expression))
    return operands.reduce(
      (aggregate, element, index) => llvm.BuildInsertValue(builder, aggregate, element, index, ''),
      llvm.GetPoison(type),
    );
  const opcode = llvm.GetConstOpcode(value);
  const [first, ...rest] = operands;
  if (opcode === Opcode.gep)
    return llvm.BuildGEP2(
      builder,
      llvm.GetGEPSourceElementType(value),
      first,
      rest,
      rest.length,
      '',
    );
  return rest.length === 0
    ? llvm.BuildCast(builder, opcode, first, type, '')
    : llvm.BuildBinOp(builder, opcode, first, rest[0], '');
}

// A loop's accesses to an extern array then share one root, and so one lookup.
function outsideLoops(at: Instruction): Instruction {
  let { loop } = at.node;
  while (loop?.parent) loop = loop.parent;
  return loop ? terminatorOf(loop.header.dominator!) : at;
}

/**
 * Without `borrowing`, nothing is optimised. Returns the number of stack objects that need a
 * capability.
 */
export function enrichEscapes(body: Body, slots: GlobalSlots, borrowing?: Borrowing): number {
  const optimize = borrowing !== undefined;
  const { unit } = body;
  const { pointers, objects, constants } = findEscapes(body, borrowing);
  const escaping = objects.filter(({ escapes }) => escapes.length > 0);

  // A phi must have one value for all its edges from one block.
  const replacements = new Map<string, Value>();
  const once = (at: Instruction, key: string, build: () => Value): Value => {
    if (!replacements.has(`${at.value} ${key}`)) {
      positionBefore(unit, at.value);
      replacements.set(`${at.value} ${key}`, build());
    }
    return replacements.get(`${at.value} ${key}`)!;
  };
  const replace = ({ user, operand, at }: Escape, build: (value: Value) => Value): void => {
    const value = user.operands[operand];
    llvm.SetOperand(
      user.value,
      operand,
      once(at, String(value), () => build(value)),
    );
  };

  for (const escape of constants) replace(escape, (value) => rebuild(unit, slots.load, value));
  const frame = buildFrame(
    body,
    escaping.filter(({ object }) => !object.global),
    optimize,
  );
  const enrichedRoot = ({ object }: ObjectUses, { at, isAccess }: Escape): Value =>
    frame.pointers.get(object.root) ??
    once(isAccess && optimize ? outsideLoops(at) : at, `slot ${object.global}`, () =>
      slots.load(object.global!),
    );
  for (const uses of escaping) {
    for (const escape of uses.escapes) {
      const enriched = enrichedRoot(uses, escape);
      replace(escape, (value) => {
        const { base, offset } = pointers.split(value);
        const enrichedBase =
          base === uses.object.root
            ? enriched
            : advance(unit, enriched, distance(unit, uses.object.root, base));
        return advance(unit, enrichedBase, constant(offset));
      });
    }
  }
  return frame.capabilities;
}

// Hoisted range checks. One check before a counted loop tests the first and last address of each
// access in it.
import { incomingNode, terminatorOf, type Body } from '../analysis/body.js';
import type { CountedLoop } from '../analysis/loops.js';
import { fixedBytes, isLookup, type Site, type HoistedCheck } from '../analysis/plan.js';
import { llvm, type Value } from '../llvm/api.js';
import {
  add,
  binary,
  compare,
  constant,
  distance,
  positionBefore,
  select,
  subtract,
  toInteger,
} from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import type { Guard } from '../llvm/guards.js';
import { isPointer, operandsOf } from '../llvm/values.js';
import { callResumable, recheckInOrder, reportedRoot } from './reports.js';

/** Makes a pointer comparable with its object's bounds, and gives those. */
export type BoundsOf = (site: Site, pointer: Value) => Record<'position' | 'start' | 'end', Value>;

// A loop with this many iterations leaves any object, and all of user space.
const ENDLESS = 2n ** 47n;

/** Builds, before the loop, the value that an expression has in the first iteration. */
function firstIteration(body: Body, { loop, preheader }: CountedLoop): (value: Value) => Value {
  const copies = new Map<Value, Value>();
  const copyOf = (value: Value): Value => {
    const definition = body.byValue.get(value);
    if (!definition || !loop.nodes.has(definition.node)) return value;
    if (definition.opcode === Opcode.phi)
      return definition.operands.find(
        (_, index) => incomingNode(body, definition, index) === preheader,
      )!;
    if (!copies.has(value)) {
      const copy = llvm.InstructionClone(value);
      operandsOf(value)
        .map(copyOf)
        .forEach((operand, index) => llvm.SetOperand(copy, index, operand));
      llvm.InsertIntoBuilderWithName(body.unit.builder, copy, '');
      copies.set(value, copy);
    }
    return copies.get(value)!;
  };
  return copyOf;
}

/**
 * The number of the last iteration, counted from 0. A counter that steps over its bound never
 * stops.
 */
function lastIteration(
  { unit }: Body,
  { step, bound, test }: CountedLoop,
  firstCounter: Value,
): Value {
  const ends = [firstCounter, bound].map((value) =>
    isPointer(unit, value) ? toInteger(unit, value) : value,
  );
  const [low, high] = step > 0 ? ends : ends.reverse();
  const [gap, size] = [subtract(unit, high, low), constant(Math.abs(step))];
  if (test === 'differs') {
    const hits = compare(unit, 'eq', binary(unit, Opcode.urem, gap, size), constant(0));
    return select(unit, hits, binary(unit, Opcode.udiv, gap, size), constant(ENDLESS));
  }
  const iterations = add(
    unit,
    binary(unit, Opcode.udiv, add(unit, gap, constant(-1)), size),
    constant(1),
  );
  return select(
    unit,
    compare(unit, test === 'signed' ? 'slt' : 'ult', low, high),
    iterations,
    constant(0),
  );
}

/**
 * Returns up to two guards. One fails for an object whose bounds the pass knows, and so is sure of a
 * bug. The other fails for the table's bounds, which may only mean that an object is poisoned.
 */
export function guardHoistedCheck(
  body: Body,
  { counted, ranges }: HoistedCheck,
  boundsOf: BoundsOf,
): Guard[] {
  const { unit } = body;
  const before = terminatorOf(counted.preheader).value;
  positionBefore(unit, before);
  const inFirstIteration = firstIteration(body, counted);
  const last = lastIteration(body, counted, inFirstIteration(counted.counter));
  const [known, looked]: Value[][] = [[], []];
  const moving = ranges.filter(({ stride }) => stride !== 0);
  if (moving.length > 0)
    (moving.every(({ check }) => isLookup(check.sites[0].bounds)) ? looked : known).push(
      compare(unit, 'uge', last, constant(ENDLESS)),
    );
  for (const { check, stride } of ranges) {
    const { position, start, end } = boundsOf(
      check.sites[0],
      inFirstIteration(check.sites[0].base),
    );
    const span = binary(unit, Opcode.mul, last, constant(Math.abs(stride)));
    const first = add(unit, position, constant(check.low));
    const low = stride < 0 ? subtract(unit, first, span) : first;
    const high = add(unit, add(unit, low, span), constant(check.high - check.low));
    (isLookup(check.sites[0].bounds) ? looked : known).push(
      compare(unit, 'ult', low, start),
      compare(unit, 'ugt', high, end),
      compare(unit, 'ugt', low, high),
    );
  }

  // The report names the first access that fails in the first iteration that fails.
  const strides = new Map(
    ranges.flatMap(({ check, stride }) => check.sites.map((site) => [site, stride])),
  );
  const order = ({ access: { instruction } }: Site): number[] => [
    instruction.node.order,
    instruction.index,
  ];
  const allSites = [...strides.keys()].sort(
    (a, b) => order(a)[0] - order(b)[0] || order(a)[1] - order(b)[1],
  );
  const bases = new Map(allSites.map((site) => [site, inFirstIteration(site.base)]));
  const report = (resumes: boolean): void => {
    const sites = allSites.filter(({ bounds }) => !resumes || isLookup(bounds));
    const roots = sites.map((site) => reportedRoot(unit, site.bounds));
    const offsets = sites.map((site) =>
      add(unit, distance(unit, site.bounds.root, bases.get(site)!), constant(site.offset)),
    );
    const strideAt = (index: number): ReturnType<typeof constant> =>
      constant(strides.get(sites[index])!);
    const iteration = sites.reduce(
      (earliest, site, index) =>
        callResumable(unit, '__cup_failing_turn', unit.types.i64, [
          roots[index],
          offsets[index],
          strideAt(index),
          constant(fixedBytes(site)),
          earliest,
        ]),
      last,
    );
    recheckInOrder(
      body,
      sites.map((site, index) => ({
        site,
        root: roots[index],
        offset: add(unit, offsets[index], binary(unit, Opcode.mul, iteration, strideAt(index))),
      })),
      resumes,
    );
  };
  const location = llvm.InstructionGetDebugLoc(before);
  return [
    { before, failures: known, location, report: () => report(false) },
    { before, failures: looked, location, report: () => report(true), resumes: true },
  ].filter(({ failures }) => failures.length > 0);
}

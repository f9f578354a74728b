// Counted loops, and the addresses that move by a fixed stride in them.
import { llvm, type Value } from '../llvm/api.js';
import { Opcode, Predicate } from '../llvm/enums.js';
import { constantOf, isPointer } from '../llvm/values.js';
import { incomingNode, terminatorOf, type Body, type Loop, type Node } from './body.js';
import { termsOf } from './roots.js';

/** A loop whose only way out is the test at its end, of a counter against a fixed bound. */
export interface CountedLoop {
  loop: Loop;
  preheader: Node;
  latch: Node;
  counter: Value;
  step: number;
  bound: Value;
  /** The loop goes on while the counter differs from the bound, or has not reached it. */
  test: 'differs' | 'unsigned' | 'signed';
}

// Together with a trip count below 2^47, this keeps every product of the two from overflowing.
const LARGEST_STRIDE = 1 << 15;

/** How much `value` grows with each iteration, if that is a constant. */
export function strideOf(
  body: Body,
  { loop, latch }: Pick<CountedLoop, 'loop' | 'latch'>,
  value: Value,
): number | undefined {
  const sumOf = (terms: [Value, number][], inner: (operand: Value) => number): number =>
    terms.reduce((sum, [operand, factor]) => sum + inner(operand) * factor, 0);

  // The constant that leads from a phi to its next value.
  const stepFrom = (phi: Value, next: Value): number => {
    const { opcode, operands } = body.byValue.get(next) ?? { operands: [] };
    if (next === phi) return 0;
    if (opcode === Opcode.add) return stepFrom(phi, operands[0]) + (constantOf(operands[1]) ?? NaN);
    const terms = opcode === Opcode.gep ? termsOf(body.unit, next) : undefined;
    return terms?.variables.length === 0 ? stepFrom(phi, operands[0]) + terms.offset : NaN;
  };

  const stride = (current: Value): number => {
    const definition = body.byValue.get(current);
    if (!definition || !loop.nodes.has(definition.node)) return 0;
    const { opcode, operands, node } = definition;
    const [left, right] = operands;
    switch (opcode) {
      case Opcode.phi:
        return node === loop.header
          ? stepFrom(
              current,
              operands.find((_, index) => incomingNode(body, definition, index) === latch)!,
            )
          : NaN;
      case Opcode.or:
        return llvm.GetIsDisjoint(current) && constantOf(right) !== undefined ? stride(left) : NaN;
      case Opcode.add:
      case Opcode.sub:
        return sumOf(
          [
            [left, 1],
            [right, opcode === Opcode.add ? 1 : -1],
          ],
          stride,
        );
      case Opcode.mul:
        return stride(left) * (constantOf(right) ?? NaN);
      case Opcode.shl:
        return stride(left) * 2 ** (constantOf(right) ?? NaN);
      case Opcode.gep: {
        // A narrower index could wrap.
        const wide = (index: Value): number =>
          llvm.TypeOf(index) === body.unit.types.i64 ? stride(index) : NaN;
        return (
          stride(left) +
          sumOf(
            termsOf(body.unit, current).variables.map(({ index, scale }) => [index, scale]),
            wide,
          )
        );
      }
      default:
        return NaN;
    }
  };
  const result = stride(value);
  return Math.abs(result) <= LARGEST_STRIDE ? result : undefined;
}

function testOf(
  predicate: number,
  goesOnIfTrue: boolean,
  step: number,
): CountedLoop['test'] | undefined {
  if (predicate === (goesOnIfTrue ? Predicate.ne : Predicate.eq)) return 'differs';
  if (!goesOnIfTrue) return undefined;
  if (predicate === (step > 0 ? Predicate.ult : Predicate.ugt)) return 'unsigned';
  return predicate === (step > 0 ? Predicate.slt : Predicate.sgt) ? 'signed' : undefined;
}

export function asCounted(body: Body, loop: Loop): CountedLoop | undefined {
  const { header, nodes } = loop;
  const [preheader, latch] = header.predecessors.toSorted((a, b) => a.order - b.order);
  if (header.predecessors.length !== 2 || preheader.successors.length !== 1) return undefined;
  // Every other edge leads onwards within the loop, so there is no inner loop and no early exit.
  const leadsOn = (node: Node): boolean =>
    node.successors.length > 0 &&
    node.successors.every((next) => nodes.has(next) && next.order > node.order);
  if (![...nodes].every((node) => node === latch || leadsOn(node))) return undefined;

  const branch = terminatorOf(latch);
  const comparison = body.byValue.get(branch.operands[0]);
  if (
    branch.opcode !== Opcode.branch ||
    comparison?.opcode !== Opcode.icmp ||
    latch.successors.every((next) => nodes.has(next))
  )
    return undefined;
  const [counter, bound] = comparison.operands;
  const step = strideOf(body, { loop, latch }, counter);
  if (!step || nodes.has(body.byValue.get(bound)?.node as Node)) return undefined;
  const test = testOf(
    llvm.GetICmpPredicate(comparison.value),
    latch.successors[0] === header,
    step,
  );
  const width = isPointer(body.unit, counter) ? 64 : llvm.GetIntTypeWidth(llvm.TypeOf(counter));
  return test && width === 64 ? { loop, preheader, latch, counter, step, bound, test } : undefined;
}

// Only calls and synchronisation can change the capability table. An epoch is the code between two
// of them. Within an epoch, a loaded entry stays valid, and so does a check that has passed.
import { NULL, llvm, type Value } from '../llvm/api.js';
import { Opcode, ValueKind } from '../llvm/enums.js';
import { callAttribute, isKind } from '../llvm/values.js';
import type { Body, Instruction, Node } from './body.js';

/**
 * An epoch is identified by what began it: an instruction, or a block where different epochs meet.
 */
export type Epoch = Instruction | Node;

export interface Epochs {
  before(instruction: Instruction): Epoch;
}

/** The functions that have not changed the table when they return. */
export type QuietFunctions = ReadonlySet<Value>;

const HARMLESS_CALL =
  /^(llvm\.(?!eh\.sjlj)|__sanitizer_cov_|__cup_traced_|__cup_(mark|new_root|(acquire|begin_scope)(_lazily)?)$|cup_(check|strip))/;

export function mayChangeTable(
  { value, opcode, callee, operands }: Instruction,
  quiet: QuietFunctions,
): boolean {
  switch (opcode) {
    // A quiet function may have freed anything if it throws.
    case Opcode.landingPad:
    case Opcode.fence:
    case Opcode.compareExchange:
    case Opcode.atomicModify:
      return true;
    case Opcode.load:
      return !!llvm.GetVolatile(value) || !!llvm.GetOrdering(value);
    default:
      if (callee === undefined || HARMLESS_CALL.test(callee)) return false;
      if (quiet.has(operands.at(-1)!)) return false;
      if (isKind(operands.at(-1)!, ValueKind.assembly)) return true;
      // A function that synchronises may wait while another thread frees.
      return callAttribute(value, 'nofree') === NULL || callAttribute(value, 'nosync') === NULL;
  }
}

export function findEpochs(body: Body, quiet: QuietFunctions): Epochs {
  const changes = new Map<Instruction, Instruction>();
  const lastChange = new Map<Node, Instruction | undefined>();
  for (const node of body.nodes) {
    let last: Instruction | undefined;
    for (const instruction of node.instructions) {
      if (last) changes.set(instruction, last);
      if (mayChangeTable(instruction, quiet)) last = instruction;
    }
    lastChange.set(node, last);
  }

  // As in roots.ts, back edges are assumed to agree until a round shows that they do not.
  const entries = new Map<Node, Epoch>();
  const exitOf = (node: Node): Epoch | undefined => lastChange.get(node) ?? entries.get(node);
  const meetings = new Set<Node>();
  for (let settled = false; !settled;) {
    for (const node of body.nodes) {
      const earlier = new Set(
        node.predecessors.filter(({ order }) => order < node.order).map(exitOf),
      );
      entries.set(node, earlier.size === 1 && !meetings.has(node) ? [...earlier][0]! : node);
    }
    const refuted = body.nodes.filter(
      (node) =>
        entries.get(node) !== node &&
        node.predecessors.some((other) => exitOf(other) !== entries.get(node)),
    );
    for (const node of refuted) meetings.add(node);
    settled = refuted.length === 0;
  }
  return { before: (instruction) => changes.get(instruction) ?? entries.get(instruction.node)! };
}

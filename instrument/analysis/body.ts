// A snapshot of one function: its reachable code, dominators and loops. Analyses read only this.
import { NULL, llvm, type Block, type Value } from '../llvm/api.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { calleeName, operandsOf } from '../llvm/values.js';

/** An instruction, apart from its place in the function. */
export interface Operation {
  value: Value;
  opcode: number;
  operands: Value[];
  /** For calls: the function's name, or '' if the call is indirect or assembly. */
  callee?: string;
}

export interface Instruction extends Operation {
  node: Node;
  /** Position in the block. */
  index: number;
}

export interface Node {
  block: Block;
  instructions: Instruction[];
  predecessors: Node[];
  successors: Node[];
  /** Position in reverse post-order. */
  order: number;
  /** The immediate dominator; the entry has none. */
  dominator?: Node;
  depth: number;
  /** The innermost natural loop that holds the block. */
  loop?: Loop;
}

export interface Loop {
  header: Node;
  nodes: Set<Node>;
  parent?: Loop;
}

export interface Body {
  unit: Unit;
  fn: Value;
  /** In reverse post-order, so a definition comes before its uses, other than phis. */
  nodes: Node[];
  instructions: Instruction[];
  byValue: Map<Value, Instruction>;
  byBlock: Map<Block, Node>;
}

const CALLS: number[] = [Opcode.call, Opcode.invoke, Opcode.callBranch];

export function readInstruction(value: Value): Operation {
  const opcode = llvm.GetInstructionOpcode(value);
  const callee = CALLS.includes(opcode) ? calleeName(value) : undefined;
  return { value, opcode, operands: operandsOf(value), callee };
}

function readBlock(block: Block): Node {
  const node: Node = {
    block,
    instructions: [],
    predecessors: [],
    successors: [],
    order: 0,
    depth: 0,
  };
  for (
    let value = llvm.GetFirstInstruction(block);
    value !== NULL;
    value = llvm.GetNextInstruction(value)
  ) {
    const opcode = llvm.GetInstructionOpcode(value);
    const callee = CALLS.includes(opcode) ? calleeName(value) : undefined;
    if (callee?.startsWith('llvm.dbg.')) continue;
    const index = node.instructions.length;
    node.instructions.push({ value, opcode, operands: operandsOf(value), node, index, callee });
  }
  return node;
}

function readReachable(fn: Value, byBlock: Map<Block, Node>): Node[] {
  const postOrder: Node[] = [];
  const stack: Node[] = [];
  const visit = (block: Block): Node => {
    const node = readBlock(block);
    byBlock.set(block, node);
    stack.push(node);
    return node;
  };
  visit(llvm.GetFirstBasicBlock(fn));
  while (stack.length > 0) {
    const node = stack.at(-1)!;
    const terminator = terminatorOf(node).value;
    if (node.successors.length === llvm.GetNumSuccessors(terminator)) {
      postOrder.push(stack.pop()!);
      continue;
    }
    const block = llvm.GetSuccessor(terminator, node.successors.length);
    const successor = byBlock.get(block) ?? visit(block);
    node.successors.push(successor);
    successor.predecessors.push(node);
  }
  postOrder.reverse().forEach((node, order) => (node.order = order));
  return postOrder;
}

export const terminatorOf = (node: Node): Instruction => node.instructions.at(-1)!;

export function commonDominator(a: Node, b: Node): Node {
  while (a !== b) {
    if (a.order > b.order) a = a.dominator!;
    else b = b.dominator!;
  }
  return a;
}

export function dominates(a: Node, b: Node): boolean {
  while (b.depth > a.depth) b = b.dominator!;
  return a === b;
}

// Cooper, Harvey and Kennedy's iteration.
function findDominators(nodes: Node[]): void {
  for (let changed = true; changed;) {
    changed = false;
    for (const node of nodes.slice(1)) {
      const dominator = node.predecessors
        .filter((predecessor) => predecessor.dominator || predecessor.order === 0)
        .reduce(commonDominator);
      changed ||= dominator !== node.dominator;
      node.dominator = dominator;
      node.depth = dominator.depth + 1;
    }
  }
}

// Outer headers come first, so each block ends up with its innermost loop.
function findLoops(nodes: Node[]): void {
  for (const header of nodes) {
    const pending = header.predecessors.filter(
      (node) => node.order >= header.order && dominates(header, node),
    );
    if (pending.length === 0) continue;
    const loop: Loop = { header, nodes: new Set([header]), parent: header.loop };
    for (let node = pending.pop(); node; node = pending.pop()) {
      if (loop.nodes.has(node)) continue;
      loop.nodes.add(node);
      pending.push(...node.predecessors);
    }
    for (const node of loop.nodes) node.loop = loop;
  }
}

/** The blocks that can run after `starts`, not looking past those that `stop` accepts. */
export function reachableFrom(starts: Node[], stop?: (node: Node) => boolean): Set<Node> {
  const reached = new Set(starts.flatMap((node) => node.successors));
  for (const node of reached)
    if (!stop?.(node)) for (const next of node.successors) reached.add(next);
  return reached;
}

export function readBody(unit: Unit, fn: Value): Body {
  const byBlock = new Map<Block, Node>();
  const nodes = readReachable(fn, byBlock);
  findDominators(nodes);
  findLoops(nodes);
  const instructions = nodes.flatMap((node) => node.instructions);
  const byValue = new Map(instructions.map((instruction) => [instruction.value, instruction]));
  return { unit, fn, nodes, instructions, byValue, byBlock };
}

/** The block at whose end a phi uses an operand; none if that block never runs. */
export const incomingNode = (body: Body, phi: Instruction, index: number): Node | undefined =>
  body.byBlock.get(llvm.GetIncomingBlock(phi.value, index));

// Decides where a local takes its capability, and which of its scope's markers must change it.
import { Opcode } from '../llvm/enums.js';
import {
  commonDominator,
  dominates,
  reachableFrom,
  terminatorOf,
  type Body,
  type Instruction,
  type Node,
} from './body.js';
import { afterScope, type ObjectUses } from './escapes.js';
import { isReturn } from './markers.js';

export interface Placement {
  /** The capability is taken at the start of this block. */
  home: Node;
  /** The block may run many times, or some of the markers without it. Its first run takes the capability. */
  isLazy: boolean;
  ends: Instruction[];
  restarts: Instruction[];
}

export interface FrameTraits {
  /** Capabilities may be taken later than at the function's entry. */
  maySink: boolean;
  /** The function calls setjmp, or another function that returns twice. */
  isReentered: boolean;
}

// The frame is released before any code could notice that this scope had ended.
export function leadsStraightOut(
  { node, index }: Instruction,
  isUnrelated: (instruction: Instruction) => boolean = () => false,
): boolean {
  const isQuiet = ({ opcode, callee }: Instruction): boolean =>
    callee?.startsWith('llvm.lifetime.') ||
    opcode === Opcode.phi ||
    opcode === Opcode.branch ||
    opcode === Opcode.ret;
  const exit = node.successors.length === 1 ? node.successors[0] : node;
  const rest = [...node.instructions.slice(index + 1), ...(exit === node ? [] : exit.instructions)];
  return (
    terminatorOf(exit).opcode === Opcode.ret &&
    rest.every((next) => isQuiet(next) || isUnrelated(next))
  );
}

const dominatorOfAll = (instructions: Instruction[]): Node =>
  instructions.map(({ node }) => node).reduce(commonDominator);

/** The latest block that runs at most once and comes before everything in `needs`. */
function singleHome(needs: Instruction[]): Node {
  let home = dominatorOfAll(needs);
  while (home.loop || reachableFrom([home]).has(home)) home = home.dominator!;
  return home;
}

/** The same, except that it stays in a loop that has iterations without it. */
function lazyHome(needs: Instruction[]): Node {
  const runsInEachIteration = (node: Node): boolean =>
    !!node.loop?.header.predecessors.every(
      (latch) => !node.loop!.nodes.has(latch) || dominates(node, latch),
    );
  let home = dominatorOfAll(needs);
  while (runsInEachIteration(home)) home = home.loop!.header.dominator!;
  return home;
}

export function placeCapability(
  { unit, nodes }: Body,
  uses: ObjectUses,
  { maySink, isReentered }: FrameTraits,
): Placement {
  const used = uses.escapes.map(({ at }) => at);
  const later = reachableFrom(used.map(({ node }) => node));
  const isAfterScope = afterScope(uses);
  const outlivesScope = uses.escapes.some(({ isAccess, at }) => isAccess || isAfterScope(at));
  const noticed = uses.scopeEnds.filter(
    (end) =>
      !leadsStraightOut(end) &&
      (later.has(end.node) || used.some(({ node }) => node === end.node) || outlivesScope),
  );
  // A longjmp can lead back to a scope's start by a path that the function does not show.
  const restartsAfter = (scopeEnds: Instruction[]): Instruction[] =>
    uses.scopeStarts.filter(
      isReentered ? () => scopeEnds.length > 0 : afterScope({ ...uses, scopeEnds }),
    );
  const restarts = restartsAfter(noticed);
  // The return of an inlined function only renames the end of an inner scope. For an object that is
  // just passed to calls, that is not worth taking the capability any earlier.
  const isOnlyPassed = uses.escapes.every(({ user, isAccess }) => !isAccess && user.callee);
  const renames = (end: Instruction): boolean => isReturn(unit, end.value) && isAfterScope(end);
  const vital = noticed.filter((end) => !isOnlyPassed || !renames(end));
  const home = maySink ? singleHome([...used, ...vital, ...restartsAfter(vital)]) : nodes[0];

  // A capability that is first taken after its scope has ended would wrongly be live.
  const latest = maySink && !outlivesScope ? lazyHome(used) : home;
  if (latest.depth > home.depth) return { home: latest, isLazy: true, ends: noticed, restarts };
  const isAfterHome = ({ node }: Instruction): boolean => dominates(home, node);
  return {
    home,
    isLazy: false,
    ends: noticed.filter(isAfterHome),
    restarts: restarts.filter(isAfterHome),
  };
}

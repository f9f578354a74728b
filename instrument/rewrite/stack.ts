// Capabilities for a frame's escaping objects: taken before their first use, ended with their
// scope, and released however the frame is left. runtime/inline.c has the other half.
import {
  commonDominator,
  dominates,
  reachableFrom,
  terminatorOf,
  type Body,
  type Instruction,
  type Node,
} from '../analysis/body.js';
import { afterScope, type ObjectUses } from '../analysis/escapes.js';
import { isReturn } from '../analysis/markers.js';
import { isStaticAlloca } from '../analysis/objects.js';
import { DEATH } from '../layout.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import {
  advance,
  binary,
  call,
  constant,
  positionAfter,
  positionBefore,
  widen,
} from '../llvm/build.js';
import { addString } from '../llvm/data.js';
import { Opcode, TailCall } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { sourceName } from '../llvm/names.js';
import { callAttribute, isArray, operandsOf, sizeOf, usersOf } from '../llvm/values.js';

export interface Frame {
  /** The enriched pointer to each object of fixed size, by its root. */
  pointers: Map<Value, Value>;
  capabilities: number;
}

const FILL = 0xbe;
const OPENING: number[] = [Opcode.phi, Opcode.landingPad];

const firstOrdinary = (node: Node): Instruction =>
  node.instructions.find(
    (instruction) => !OPENING.includes(instruction.opcode) && !isStaticAlloca(instruction),
  )!;

const returnsTwice = ({ callee, value }: Instruction): boolean =>
  callee !== undefined &&
  (callee.startsWith('llvm.eh.sjlj.setjmp') || callAttribute(value, 'returns_twice') !== NULL);

// The frame is released before any code could notice that this scope had ended.
function leadsStraightOut(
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

/** The latest block that runs at most once and comes before everything in `needs`. */
function homeOf(needs: Instruction[]): Node {
  let home = needs.map(({ node }) => node).reduce(commonDominator);
  while (home.loop || reachableFrom([home]).has(home)) home = home.dominator!;
  return home;
}

function acquireFixed(
  body: Body,
  uses: ObjectUses,
  { maySink, isReentered }: Record<'maySink' | 'isReentered', boolean>,
): { pointer: Value; home: Node } {
  const { unit } = body;
  const { root, size, name } = uses.object;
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
  // The return of an inlined function only renames the end of an inner scope. For an object that is
  // just passed to calls, that is not worth taking the capability any earlier.
  const isOnlyPassed = uses.escapes.every(({ user, isAccess }) => !isAccess && user.callee);
  const renames = (end: Instruction): boolean => isReturn(unit, end.value) && isAfterScope(end);
  const vital = noticed.filter((end) => !isOnlyPassed || !renames(end));
  const home = maySink ? homeOf([...used, ...vital, ...restartsAfter(vital)]) : body.nodes[0];
  const [ends, restarts] = [noticed, restartsAfter(noticed)].map((markers) =>
    markers.filter(({ node }) => dominates(home, node)),
  );
  positionBefore(unit, firstOrdinary(home).value);
  const pointer = call(unit, '__cup_acquire', unit.types.pointer, [
    root,
    constant(size),
    addString(unit, name),
  ]);
  for (const marker of [...ends, ...restarts]) {
    positionBefore(unit, marker.value);
    const change = !ends.includes(marker)
      ? 'begin_scope'
      : isReturn(unit, marker.value)
        ? 'end_call'
        : 'end_scope';
    call(unit, `__cup_${change}`, unit.types.void, [pointer, constant(size)]);
  }
  return { pointer, home };
}

// A string that lacks its terminator then runs off the array, instead of ending at a lucky zero.
function soilLastByte(body: Body, { object, scopeStarts }: ObjectUses): void {
  const { unit } = body;
  if (
    !body.byValue.has(object.root) ||
    !isArray(llvm.GetAllocatedType(object.root)) ||
    object.size === 0
  )
    return;
  const store = (): Value =>
    llvm.BuildStore(
      unit.builder,
      llvm.ConstInt(unit.types.i8, FILL, 0),
      advance(unit, object.root, constant(object.size - 1)),
    );
  for (const start of scopeStarts) {
    positionAfter(unit, start.value);
    store();
  }
  if (scopeStarts.length > 0) return;
  positionBefore(unit, firstOrdinary(body.nodes[0]).value);
  store();
}

function acquireDynamic(body: Body, { value, operands }: Instruction): void {
  const { unit } = body;
  const users = usersOf(value);
  positionAfter(unit, value);
  const size = binary(
    unit,
    Opcode.mul,
    widen(unit, operands[0]),
    constant(sizeOf(unit, llvm.GetAllocatedType(value))),
  );
  const name = sourceName(value).replace(/^vla\d*(?=@|$)/, '');
  const pointer = call(unit, '__cup_acquire', unit.types.pointer, [
    value,
    size,
    addString(unit, name),
  ]);
  for (const user of users) {
    if (body.byValue.get(user)?.callee?.startsWith('llvm.lifetime.')) continue;
    operandsOf(user).forEach(
      (operand, index) => operand === value && llvm.SetOperand(user, index, pointer),
    );
  }
}

// After `after`, the stack pointer may have moved up past objects that have not been released.
function releaseSkipped(unit: Unit, mark: Value, after: Instruction): void {
  if (after.opcode === Opcode.invoke)
    positionBefore(unit, firstOrdinary(after.node.successors[0]).value);
  else positionAfter(unit, after.value);
  const death = after.callee?.startsWith('llvm.stackrestore') ? DEATH.outOfScope : DEATH.returned;
  const stackPointer = call(unit, 'llvm.stacksave.p0', unit.types.pointer, []);
  call(unit, '__cup_release_below', unit.types.void, [mark, stackPointer, constant(death)]);
}

function leaveAt(unit: Unit, mark: Value, exit: Node): void {
  const last = exit.instructions.at(-2);
  const isTailCall =
    last?.opcode === Opcode.call && llvm.GetTailCallKind(last.value) === TailCall.must;
  positionBefore(unit, (isTailCall ? last : terminatorOf(exit)).value);
  call(unit, '__cup_leave', unit.types.void, [mark]);
}

export function buildFrame(body: Body, escaping: ObjectUses[], optimize: boolean): Frame {
  const { unit, instructions, nodes } = body;
  const dynamic = instructions.filter(
    (instruction) => instruction.opcode === Opcode.alloca && !isStaticAlloca(instruction),
  );
  const reentries = instructions.filter(returnsTwice);
  // An array whose scope ends with its function is released by the return, and reported so.
  const usesVariable = ({ opcode, operands }: Instruction): boolean => {
    const isAccess = opcode === Opcode.load || opcode === Opcode.store;
    const address = isAccess && body.byValue.get(operands.at(-1)!);
    return !!address && isStaticAlloca(address);
  };
  const skips = instructions.filter(
    (instruction) =>
      instruction.opcode === Opcode.landingPad ||
      (instruction.callee?.startsWith('llvm.stackrestore') &&
        !leadsStraightOut(instruction, usesVariable)),
  );
  const frame: Frame = { pointers: new Map(), capabilities: escaping.length + dynamic.length };
  if (frame.capabilities + reentries.length + skips.length === 0) return frame;

  positionBefore(unit, firstOrdinary(nodes[0]).value);
  const mark = call(unit, '__cup_mark', unit.types.pointer, []);
  const homes = dynamic.map(({ node }) => node);
  // Objects that are released early must be the newest, so then the others are all taken at entry.
  const maySink = optimize && dynamic.length + reentries.length === 0;
  for (const instruction of [...reentries, ...skips]) releaseSkipped(unit, mark, instruction);
  for (const uses of escaping) {
    const { pointer, home } = acquireFixed(body, uses, {
      maySink,
      isReentered: reentries.length > 0,
    });
    soilLastByte(body, uses);
    frame.pointers.set(uses.object.root, pointer);
    homes.push(home);
  }
  for (const alloca of dynamic) acquireDynamic(body, alloca);
  for (const node of new Set([...homes, ...reachableFrom(homes)]))
    if (terminatorOf(node).opcode === Opcode.ret) leaveAt(unit, mark, node);
  return frame;
}

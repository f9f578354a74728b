// Capabilities for a frame's escaping objects: taken before their first use, ended with their
// scope, and released however the frame is left. runtime/inline.c has the other half.
import {
  dominates,
  reachableFrom,
  terminatorOf,
  type Body,
  type Instruction,
  type Node,
} from '../analysis/body.js';
import type { ObjectUses } from '../analysis/escapes.js';
import { isReturn } from '../analysis/markers.js';
import { isStaticAlloca, type KnownObject } from '../analysis/objects.js';
import { leadsStraightOut, placeCapability, type Placement } from '../analysis/placement.js';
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
  type Operand,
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

/** A variable for a lazy capability's pointer, which is null until the capability is taken. */
function newHolder({ unit, nodes: [entry] }: Body): Value {
  positionBefore(unit, llvm.GetFirstInstruction(entry.block), NULL);
  const holder = llvm.BuildAlloca(unit.builder, unit.types.pointer, '');
  positionBefore(unit, firstOrdinary(entry).value);
  llvm.BuildStore(unit.builder, llvm.ConstNull(unit.types.pointer), holder);
  return holder;
}

/** Returns the enriched pointer. */
function acquireFixed(
  body: Body,
  { root, size, name }: KnownObject,
  { home, isLazy, ends, restarts }: Placement,
): Value {
  const { unit } = body;
  const holder = isLazy ? newHolder(body) : undefined;
  positionBefore(unit, firstOrdinary(home).value);
  const object = [root, constant(size), addString(unit, name)];
  const pointer = holder
    ? call(unit, '__cup_acquire_lazily', unit.types.pointer, [holder, ...object])
    : call(unit, '__cup_acquire', unit.types.pointer, object);
  const changeScope = (marker: Instruction, change: string, ...operands: Operand[]): void => {
    positionBefore(unit, marker.value);
    if (dominates(home, marker.node)) call(unit, change, unit.types.void, [pointer, ...operands]);
    else call(unit, `${change}_lazily`, unit.types.void, [holder!, ...operands]);
  };
  for (const end of ends) {
    const death = isReturn(unit, end.value) ? DEATH.returned : DEATH.outOfScope;
    changeScope(end, '__cup_end_scope', constant(size), constant(death));
  }
  for (const restart of restarts) changeScope(restart, '__cup_begin_scope', constant(size));
  return pointer;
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
    const placement = placeCapability(body, uses, { maySink, isReentered: reentries.length > 0 });
    frame.pointers.set(uses.object.root, acquireFixed(body, uses.object, placement));
    soilLastByte(body, uses);
    homes.push(placement.home);
  }
  for (const alloca of dynamic) acquireDynamic(body, alloca);
  for (const node of new Set([...homes, ...reachableFrom(homes)]))
    if (terminatorOf(node).opcode === Opcode.ret) leaveAt(unit, mark, node);
  return frame;
}

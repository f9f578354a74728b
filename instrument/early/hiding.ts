// The optimiser takes an access outside an object, or after its end, for one that cannot happen. So
// it is shown a local or a global only through the uses that proofs.ts finds harmless. Every other
// use gets the address from a marker, and with it neither the bounds, the lifetime nor the contents.
import {
  readBody,
  readInstruction,
  terminatorOf,
  type Body,
  type Instruction,
  type Node,
} from '../analysis/body.js';
import { Marker, addMarker, findMarkers, isMarker, tagAsReturn } from '../analysis/markers.js';
import { isBoundless, isStaticAlloca } from '../analysis/objects.js';
import { mayBePoisoned } from '../analysis/poison.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { advance, call, constant, positionAfter, positionBefore } from '../llvm/build.js';
import { Opcode, TailCall, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { functionAttribute, isKind, isPointer, opcodeOf, usersOf } from '../llvm/values.js';
import { rebuild } from '../rewrite/escapes.js';
import { restoreStoreLines } from '../rewrite/locations.js';
import {
  forgetGlobals,
  globalAt,
  isInert,
  lifetimeOf,
  offsetsAfter,
  proveUse,
  visibleObject,
  type Offsets,
  type Proof,
  type VisibleObject,
} from './proofs.js';
import { undoSpeculation } from './speculation.js';

/**
 * Call this before mem2reg. It would promote both a local and the variable that holds its address,
 * and lose the scope of the first. It would also give some variable-length arrays a fixed length.
 */
export function hideStoredAddresses({ unit, instructions, byValue }: Body): void {
  for (const { opcode, operands, value } of instructions) {
    if (opcode !== Opcode.store || byValue.get(operands[0])?.opcode !== Opcode.alloca) continue;
    if (!isPointer(unit, operands[0])) continue;
    positionAfter(unit, operands[0]);
    llvm.SetOperand(value, 0, addMarker(unit, Marker.hide, operands[0]));
  }
  for (const instruction of instructions)
    if (instruction.opcode === Opcode.alloca && !visibleObject(unit, instruction.value))
      hideVariableLength(unit, instruction);
}

// A variable-length array that LLVM gave a fixed length would outlive its scope.
function hideVariableLength(unit: Unit, { value, operands: [length] }: Instruction): void {
  positionBefore(unit, value);
  llvm.SetOperand(value, 0, addMarker(unit, Marker.hide, length));
  positionAfter(unit, value);
  const hidden = addMarker(unit, Marker.hide, value);
  llvm.ReplaceAllUsesWith(value, hidden);
  llvm.SetOperand(hidden, 0, value);
}

interface Use {
  user: Instruction;
  operand: number;
  /** The operand is the object's address, or a constant that is this far from it. */
  offset: number;
}

type Place = { object: VisibleObject; offset: number } | undefined;

function placeOf(unit: Unit, value: Value): Place {
  if (!isPointer(unit, value)) return undefined;
  let [root, offsets]: [Value, Offsets] = [value, [0, 0]];
  for (; opcodeOf(root) === Opcode.gep; root = llvm.GetOperand(root, 0))
    offsets = offsetsAfter(unit, root, offsets);
  const global = globalAt(root);
  // The optimiser knows nothing of a variable that another file defines.
  if (global && (llvm.IsDeclaration(global) || isBoundless(unit, global))) return undefined;
  const object = offsets[0] === offsets[1] && visibleObject(unit, root);
  return object ? { object, offset: offsets[0] } : undefined;
}

function usesByObject({ unit, instructions, byValue }: Body): Map<VisibleObject, Use[]> {
  const places = new Map<Value, Place>();
  const objects = new Map<Value, VisibleObject>();
  const uses = new Map<VisibleObject, Use[]>();
  for (const user of instructions) {
    user.operands.forEach((value, operand) => {
      const definition = byValue.get(value);
      const mayBeObject =
        !definition ||
        definition.opcode === Opcode.alloca ||
        definition.callee?.startsWith('llvm.threadlocal.address');
      if (!mayBeObject) return;
      if (!places.has(value)) places.set(value, placeOf(unit, value));
      const place = places.get(value);
      if (!place) return;
      if (!objects.has(place.object.root)) {
        objects.set(place.object.root, place.object);
        uses.set(place.object, []);
      }
      uses.get(objects.get(place.object.root)!)!.push({ user, operand, offset: place.offset });
    });
  }
  return uses;
}

/**
 * Returns the proofs of the uses that may see the object. Addresses that are only measured stay in
 * the same form as the doubtful ones, so that the optimiser can still count a loop between them.
 */
function visibleUses<T>(
  uses: T[],
  prove: (use: T) => Proof | undefined,
  isAlive: (at: Value) => boolean,
): Map<T, Proof> {
  const proved = uses.flatMap((use): [T, Proof][] => {
    const proof = prove(use);
    return proof?.accesses.every(isAlive) ? [[use, proof]] : [];
  });
  const isWhole = proved.length === uses.length;
  return new Map(proved.filter(([, { isMeasured }]) => isWhole || !isMeasured));
}

function positionAtStart(unit: Unit, entry: Node): void {
  const first = entry.instructions.find((instruction) => !isStaticAlloca(instruction))!;
  positionBefore(unit, first.value, NULL);
}

function hideUses({ unit, nodes, byValue }: Body, { root }: VisibleObject, uses: Use[]): void {
  if (byValue.has(root)) positionAfter(unit, root);
  else positionAtStart(unit, nodes[0]);
  const hidden = addMarker(unit, Marker.hide, root);
  const pointers = new Map<number, Value>();
  for (const { user, operand, offset } of uses) {
    if (!pointers.has(offset)) pointers.set(offset, advance(unit, hidden, constant(offset)));
    llvm.SetOperand(user.value, operand, pointers.get(offset)!);
  }
}

/** Hides the globals in constants such as `(long)&table + 4`, which clang has already folded. */
function hideInIntegers({ unit, nodes, instructions, byValue }: Body): void {
  const isComputed = (value: Value): boolean =>
    opcodeOf(value) === Opcode.gep ? isComputed(llvm.GetOperand(value, 0)) : opcodeOf(value) !== 0;
  const hide = (global: Value): Value => addMarker(unit, Marker.hide, global);
  // A phi must have one value for all its edges from one block.
  const rebuilt = new Map<Value, Value>();
  for (const user of instructions)
    user.operands.forEach((value, operand) => {
      if (byValue.has(value) || !isKind(value, ValueKind.expression)) return;
      if (!isComputed(value) || isInert(user, operand)) return;
      positionAtStart(unit, nodes[0]);
      if (!rebuilt.has(value)) rebuilt.set(value, rebuild(unit, hide, value));
      llvm.SetOperand(user.value, operand, rebuilt.get(value)!);
    });
}

/** The places where the function is left, if it may be inlined. */
function inlinableExits({ fn, nodes }: Body): Instruction[] {
  const isInlinable = functionAttribute(fn, 'noinline') === NULL;
  const isMustTail = ({ opcode, value }: Instruction): boolean =>
    opcode === Opcode.call && llvm.GetTailCallKind(value) === TailCall.must;
  const exits = nodes
    .map(terminatorOf)
    .filter(({ opcode }) => opcode === Opcode.ret || opcode === Opcode.resume);
  return isInlinable && !exits.some(({ node }) => node.instructions.some(isMustTail)) ? exits : [];
}

const endsLifetime = ({ callee }: Instruction): boolean =>
  !!callee?.startsWith('llvm.lifetime.end');

// Inlining leaves no trace of a return, and a use after it would be reported as one after scope.
function markReturns(
  unit: Unit,
  { root, size }: VisibleObject,
  uses: Use[],
  exits: Instruction[],
): void {
  const addLifetime = (name: string): Value =>
    call(unit, `llvm.lifetime.${name}.p0`, unit.types.void, [constant(size), root]);
  if (!uses.some(({ user }) => user.callee?.startsWith('llvm.lifetime.'))) {
    positionAfter(unit, root);
    addLifetime('start');
  }
  for (const exit of exits) {
    const last = exit.node.instructions.findLast(
      (instruction) =>
        instruction !== exit && (!endsLifetime(instruction) || instruction.operands[1] === root),
    );
    positionBefore(unit, exit.value);
    tagAsReturn(unit, last && endsLifetime(last) ? last.value : addLifetime('end'));
  }
}

/** Call this once variables are in registers. */
export function hideObjects(body: Body): void {
  const { unit, byValue } = body;
  let exits: Instruction[] | undefined;
  hideInIntegers(body);
  for (const [object, all] of usesByObject(body)) {
    const wasHidden = all.some(({ user }) => isMarker(user.callee, Marker.hide));
    const uses = all.filter(
      ({ user, operand }) => !isInert(user, operand) && !isMarker(user.callee, Marker.hide),
    );
    const visible = visibleUses(
      uses,
      ({ user, operand, offset }) => proveUse(unit, object, user, operand, [offset, offset]),
      lifetimeOf(object.root, () => body),
    );
    const escapes = wasHidden || visible.size < uses.length;
    if (mayBePoisoned(unit, { ...object, global: globalAt(object.root) }, escapes)) visible.clear();
    const doubtful = uses.filter((use) => !visible.has(use));
    if (doubtful.length > 0) hideUses(body, object, doubtful);
    const local = byValue.get(object.root);
    if (!local || !isStaticAlloca(local) || (doubtful.length === 0 && !wasHidden)) continue;
    exits ??= inlinableExits(body);
    if (exits.length > 0) markReturns(unit, object, all, exits);
  }
  for (const { value, callee, operands } of body.instructions) {
    if (!callee?.startsWith('llvm.stackrestore')) continue;
    positionAfter(unit, value);
    addMarker(unit, Marker.scope, operands[0]);
  }
}

const functionOf = (instruction: Value): Value =>
  llvm.GetBasicBlockParent(llvm.GetInstructionParent(instruction));

/** Undoes what a stage of the optimiser has done to accesses, while their markers still tell. */
function repairAccesses(unit: Unit): void {
  for (const marker of findMarkers(unit, Marker.use))
    undoSpeculation(unit, llvm.GetOperand(marker, 0));
  restoreStoreLines(unit);
}

/**
 * Shows objects to the uses that inlining and simplification have made provable, in the given
 * functions or in all. Returns the functions in which a local has become wholly visible.
 */
export function revealObjects(unit: Unit, functions?: Set<Value>): Set<Value> {
  forgetGlobals(unit);
  if (!functions) repairAccesses(unit);
  const bodies = new Map<Value, Body>();
  const changed = new Set<Value>();
  const needless = new Set<Value>();
  for (const hidden of findMarkers(unit, Marker.hide)) {
    const fn = functionOf(hidden);
    const object =
      (!functions || functions.has(fn)) && visibleObject(unit, llvm.GetOperand(hidden, 0));
    if (!object || mayBePoisoned(unit, { ...object, global: globalAt(object.root) }, true))
      continue;
    const uses = [...new Set(usersOf(hidden))]
      .map(readInstruction)
      .flatMap((user) =>
        user.operands.flatMap((value, operand) => (value === hidden ? [{ user, operand }] : [])),
      );
    const visible = visibleUses(
      uses,
      ({ user, operand }) => proveUse(unit, object, user, operand, [0, 0]),
      lifetimeOf(object.root, () => bodies.get(fn) ?? bodies.set(fn, readBody(unit, fn)).get(fn)!),
    );
    for (const [{ user, operand }, { markers }] of visible) {
      llvm.SetOperand(user.value, operand, object.root);
      for (const marker of markers) needless.add(marker);
    }
    if (visible.size < uses.length) continue;
    needless.add(hidden);
    if (opcodeOf(object.root) === Opcode.alloca) changed.add(fn);
  }
  for (const marker of needless) llvm.InstructionEraseFromParent(marker);
  return changed;
}

/** Call this when the optimiser has finished. */
export function unhideObjects(unit: Unit): void {
  for (const marker of findMarkers(unit, Marker.scope)) llvm.InstructionEraseFromParent(marker);
  for (const hidden of findMarkers(unit, Marker.hide)) {
    const value = llvm.GetOperand(hidden, 0);
    positionBefore(unit, hidden);
    // An array's length must not become a constant even now.
    llvm.ReplaceAllUsesWith(
      hidden,
      isPointer(unit, value) ? value : llvm.BuildFreeze(unit.builder, value, ''),
    );
    llvm.InstructionEraseFromParent(hidden);
  }
}

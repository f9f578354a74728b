// Proves that a use of an object's address is harmless: whatever is accessed through it is in
// bounds, alive and writable. These proofs follow use lists, so they cost nothing for other code.
import { operandUses } from '../analysis/accesses.js';
import { readInstruction, type Body, type Operation } from '../analysis/body.js';
import { afterScope, mentionsBoundedGlobal, needsConstant } from '../analysis/escapes.js';
import { Marker, isAccessMarker, isMarker } from '../analysis/markers.js';
import { isData } from '../analysis/objects.js';
import { largestIndex } from '../analysis/ranges.js';
import { termsOf } from '../analysis/roots.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import {
  calleeName,
  constantOf,
  functionAttribute,
  isArray,
  isKind,
  isPointer,
  opcodeOf,
  operandsOf,
  parametersOf,
  sizeOf,
  usersOf,
} from '../llvm/values.js';

/** An object that the optimiser can reason about. */
export interface VisibleObject {
  root: Value;
  size: number;
  isConstant?: boolean;
  /** A constant array of bytes that ends in a zero. */
  isString?: boolean;
  /** The optimiser could learn another object's address from this one's initialiser. */
  holdsAddresses?: boolean;
}

/** The least and the greatest offset that a pointer can have in its object. */
export type Offsets = [low: number, high: number];

const globals = new WeakMap<Unit, Map<Value, Omit<VisibleObject, 'root'>>>();

function describeGlobal(unit: Unit, global: Value): Omit<VisibleObject, 'root'> {
  const type = llvm.GlobalGetValueType(global);
  const size = llvm.IsDeclaration(global) && isArray(type) ? 0 : sizeOf(unit, type);
  if (!isKind(global, ValueKind.variable)) return { size: 0 };
  if (llvm.IsDeclaration(global)) return { size };
  const initializer = llvm.GetInitializer(global);
  const isConstant = !!llvm.IsGlobalConstant(global);
  const isBytes = isArray(type) && llvm.GetElementType(type) === unit.types.i8 && size > 0;
  const last = isConstant && isBytes ? llvm.GetAggregateElement(initializer, size - 1) : NULL;
  return {
    size,
    isConstant,
    isString: last !== NULL && constantOf(last) === 0,
    holdsAddresses: mentionsBoundedGlobal(unit, initializer),
  };
}

/** Call this whenever LLVM's passes have run, since they delete globals and reuse their memory. */
export function forgetGlobals(unit: Unit): void {
  globals.delete(unit);
}

/** The global whose address `root` is, in this thread. */
export function globalAt(root: Value): Value | undefined {
  if (opcodeOf(root) !== Opcode.call) return isData(root) ? root : undefined;
  return calleeName(root).startsWith('llvm.threadlocal.address')
    ? llvm.GetOperand(root, 0)
    : undefined;
}

/** The object that starts at `root`, if its size is a constant. */
export function visibleObject(unit: Unit, root: Value): VisibleObject | undefined {
  if (isKind(root, ValueKind.argument)) {
    const fn = llvm.GetParamParent(root);
    const byValue = functionAttribute(fn, 'byval', parametersOf(fn).indexOf(root) + 1);
    if (byValue === NULL) return undefined;
    return { root, size: sizeOf(unit, llvm.GetTypeAttributeValue(byValue)) };
  }
  if (opcodeOf(root) === Opcode.alloca) {
    const count = constantOf(llvm.GetOperand(root, 0));
    if (count === undefined) return undefined;
    return { root, size: count * sizeOf(unit, llvm.GetAllocatedType(root)) };
  }
  const global = globalAt(root);
  if (!global) return undefined;
  const known = globals.get(unit) ?? new Map<Value, Omit<VisibleObject, 'root'>>();
  globals.set(unit, known);
  if (!known.has(global)) known.set(global, describeGlobal(unit, global));
  return { ...known.get(global)!, root };
}

export function offsetsAfter(unit: Unit, gep: Value, [low, high]: Offsets): Offsets {
  const { offset, variables } = termsOf(unit, gep);
  const reach = variables.reduce((sum, { index, scale }) => sum + largestIndex(index) * scale, 0);
  return [low + offset, high + offset + reach];
}

const fits = ({ size }: VisibleObject, [low, high]: Offsets, bytes: number): boolean =>
  low >= 0 && high + bytes <= size;

const MERGES_FOLLOWED = 2;

/**
 * Whether the access lies inside an object that is not hidden from it. Such an object is alive,
 * or it would have been hidden.
 */
export function isProvedAccess(unit: Unit, pointer: Value, bytes: number): boolean {
  const prove = (value: Value, steps: Value[], merges: number): boolean => {
    const opcode = opcodeOf(value);
    if (opcode === Opcode.gep) return prove(llvm.GetOperand(value, 0), [...steps, value], merges);
    if (opcode === Opcode.load) return false;
    if (opcode === Opcode.phi || opcode === Opcode.select) {
      const inputs = merges > 0 ? operandsOf(value).slice(opcode === Opcode.select ? 1 : 0) : [];
      return inputs.length > 0 && inputs.every((input) => prove(input, steps, merges - 1));
    }
    const object = visibleObject(unit, value);
    if (!object) return false;
    const offsets = steps.reduce<Offsets>((sum, gep) => offsetsAfter(unit, gep, sum), [0, 0]);
    return fits(object, offsets, bytes);
  };
  return prove(pointer, [], MERGES_FOLLOWED);
}

export interface Proof {
  /** The instructions that access the object. It remains to be shown that it is alive at each. */
  accesses: Value[];
  /** The markers that the proof makes needless. */
  markers: Value[];
  /** The address is also compared with another, or subtracted from one. */
  isMeasured: boolean;
}

// These take a string as a whole and do not write to it, so LLVM may compute their result.
const STRING_READER =
  /^(str(n?len|n?(case)?cmp|r?chr|str|c?spn|pbrk|to\w+)|ato\w+|f?puts|v?f?printf|__assert_fail)$/;
const STRING_COPIER = /^(st[rp]n?cpy|strn?cat|v?sn?printf)$/;

const readsString = (callee: string, operand: number): boolean =>
  STRING_READER.test(callee) || (operand > 0 && STRING_COPIER.test(callee));

/** These operands must name the object itself, and nothing is accessed through them. */
export const isInert = (user: Operation, operand: number): boolean =>
  needsConstant(user, operand) ||
  /^llvm\.(lifetime\.|localescape|stackprotector)/.test(user.callee ?? '');

/** Follows one operand, which points into the object, to everything that is done with it. */
export function proveUse(
  unit: Unit,
  object: VisibleObject,
  firstUser: Operation,
  firstOperand: number,
  firstOffsets: Offsets,
): Proof | undefined {
  const proof: Proof = { accesses: [], markers: [], isMeasured: false };
  const merges = new Map<Value, Offsets>();

  const proveAll = (pointer: Value, offsets: Offsets, isMerged: boolean): boolean =>
    usersOf(pointer).every((value) => {
      const user = readInstruction(value);
      return user.operands.every(
        (other, operand) => other !== pointer || prove(user, operand, offsets, isMerged),
      );
    });

  const proveMerge = (merge: Value, offsets: Offsets): boolean => {
    const earlier = merges.get(merge);
    if (earlier) return earlier[0] <= offsets[0] && offsets[1] <= earlier[1];
    merges.set(merge, offsets);
    return proveAll(merge, offsets, true);
  };

  const proveAccess = (user: Operation, operand: number, offsets: Offsets): boolean => {
    const [, extent, write] = operandUses(unit, user).find(([index]) => index === operand) ?? [];
    if (!extent)
      return (
        !!object.isString && readsString(user.callee ?? '', operand) && fits(object, offsets, 1)
      );
    if (extent.kind !== 'fixed' || !fits(object, offsets, extent.bytes)) return false;
    proof.accesses.push(user.value);
    if (write && object.isConstant) return false;
    return !object.holdsAddresses || extent.bytes < 8 || user.opcode === Opcode.store;
  };

  function prove(user: Operation, operand: number, offsets: Offsets, isMerged: boolean): boolean {
    const { value, opcode, callee } = user;
    switch (opcode) {
      case Opcode.gep:
        return (
          isPointer(unit, value) && proveAll(value, offsetsAfter(unit, value, offsets), isMerged)
        );
      case Opcode.phi:
      case Opcode.select:
        return proveMerge(value, offsets);
      case Opcode.icmp:
      case Opcode.ptrToInt:
        proof.isMeasured = true;
        return opcode === Opcode.icmp || usersOf(value).every(isMeasurement);
      default:
        if (isMarker(callee, Marker.use) || (isAccessMarker(callee) && !isMerged))
          proof.markers.push(value);
        if (isMarker(callee, Marker.use) || isInert(user, operand)) return true;
        return proveAccess(user, operand, offsets);
    }
  }

  return prove(firstUser, firstOperand, firstOffsets, false) ? proof : undefined;
}

const isMeasurement = (user: Value): boolean =>
  opcodeOf(user) === Opcode.sub || opcodeOf(user) === Opcode.icmp;

/** Tells whether a local is alive at an instruction. The body is read only if it has a scope. */
export function lifetimeOf(root: Value, readBody: () => Body): (at: Value) => boolean {
  if (opcodeOf(root) !== Opcode.alloca) return () => true;
  let isAlive: ((at: Value) => boolean) | undefined;
  const analyze = (): ((at: Value) => boolean) => {
    const calls = usersOf(root).filter((user) => opcodeOf(user) === Opcode.call);
    const [starts, ends] = ['start', 'end'].map((name) =>
      calls.filter((user) => calleeName(user).startsWith(`llvm.lifetime.${name}`)),
    );
    if (ends.length === 0) return () => true;
    const { byValue } = readBody();
    const [scopeStarts, scopeEnds] = [starts, ends].map((markers) =>
      markers.flatMap((marker) => byValue.get(marker) ?? []),
    );
    const isAfterScope = afterScope({ scopeStarts, scopeEnds });
    return (at) => !byValue.has(at) || !isAfterScope(byValue.get(at)!);
  };
  return (at) => (isAlive ??= analyze())(at);
}

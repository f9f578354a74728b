// Calls that carry what the source does through the optimiser. instrument/early adds them, and none
// reaches the machine code.
import { NULL, llvm, type Type, type Value } from '../llvm/api.js';
import { call, setMetadata, type Operand } from '../llvm/build.js';
import { FUNCTION } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { attributeKind, functionsOf, isPointer, newAttribute, usersOf } from '../llvm/values.js';

export const Marker = {
  /** Returns its argument, which the optimiser does not know. */
  hide: '__cup_hide',
  /** Uses the result of a load, which therefore cannot be deleted. */
  use: '__cup_use',
  /** Follows the end of a variable-length array's scope, which LLVM deletes if no call does. */
  scope: '__cup_scope',
  /** These two stand for an access to a pointer and a length, in case the real one is deleted. */
  read: '__cup_read',
  write: '__cup_write',
  /** Stands for the two pointers and the length of a copy whose ranges must not overlap. */
  copy: '__cup_copy',
} as const;

type MarkerName = (typeof Marker)[keyof typeof Marker];

/** A marker has one declaration for each type of argument, and a suffix tells them apart. */
export const isMarker = (callee: string | undefined, marker: MarkerName): boolean =>
  callee !== undefined && callee.startsWith(marker) && callee[marker.length] === '.';

export const isAccessMarker = (callee: string | undefined): boolean =>
  isMarker(callee, Marker.read) || isMarker(callee, Marker.write);

// memory(inaccessiblemem: readwrite) keeps a call in place, and lets every access move past it.
const INACCESSIBLE_MEMORY = 0b1100;
const HARMLESS = ['willreturn', 'nofree', 'nosync', 'norecurse', 'nocallback'];
const INLINE_COST = 'call-inline-cost';

function describeMarker(unit: Unit, fn: Value, marker: MarkerName, argument: Value): void {
  const { context } = unit;
  const hides = marker === Marker.hide;
  for (const attribute of [
    llvm.CreateEnumAttribute(context, attributeKind('memory'), hides ? 0 : INACCESSIBLE_MEMORY),
    llvm.CreateStringAttribute(context, INLINE_COST, INLINE_COST.length, '0', 1),
    ...(hides ? [newAttribute(unit, 'speculatable')] : []),
  ])
    llvm.AddAttributeAtIndex(fn, FUNCTION, attribute);
  if (hides || !isPointer(unit, argument)) return;
  for (const name of ['nocapture', 'readnone'])
    llvm.AddAttributeAtIndex(fn, 1, newAttribute(unit, name));
}

const typeNumbers = new WeakMap<Unit, Map<Type, number>>();

function suffixFor(unit: Unit, type: Type): number {
  const numbers = typeNumbers.get(unit) ?? new Map<Type, number>();
  typeNumbers.set(unit, numbers);
  if (!numbers.has(type)) numbers.set(type, numbers.size);
  return numbers.get(type)!;
}

export function addMarker(unit: Unit, marker: MarkerName, value: Value, ...more: Operand[]): Value {
  const type = llvm.TypeOf(value);
  const name = `${marker}.${suffixFor(unit, type)}`;
  const isNew = llvm.GetNamedFunction(unit.module, name) === NULL;
  const result = marker === Marker.hide ? type : unit.types.void;
  const made = call(unit, name, result, [value, ...more], HARMLESS);
  if (isNew) describeMarker(unit, llvm.GetNamedFunction(unit.module, name), marker, value);
  return made;
}

/** All the module's calls of these markers. */
export const findMarkers = (unit: Unit, ...markers: MarkerName[]): Value[] =>
  functionsOf(unit)
    .filter((fn) => {
      const name = llvm.GetValueName(fn);
      return markers.some((marker) => isMarker(name, marker));
    })
    .flatMap(usersOf);

const RETURN_TAG = 'cup.return';

/** Notes that a lifetime ends because its function returns. Inlining keeps the note. */
export function tagAsReturn(unit: Unit, lifetimeEnd: Value): void {
  setMetadata(unit, lifetimeEnd, RETURN_TAG, []);
}

export function isReturn({ context }: Unit, lifetimeEnd: Value): boolean {
  const kind = llvm.GetMDKindIDInContext(context, RETURN_TAG, RETURN_TAG.length);
  return llvm.GetMetadata(lifetimeEnd, kind) !== NULL;
}

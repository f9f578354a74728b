// Code takes a global's enriched pointer from a slot, a private word that starts as its address. At
// start-up the runtime enriches the slots and every other pointer in static data, from the records
// made here (runtime/core/globals.h). Thread-locals are described by code that each thread runs.
import { isBoundless, isData, mayBeLinkerSymbol } from '../analysis/objects.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import {
  advance,
  call,
  constant,
  load,
  positionAtEnd,
  setMetadata,
  valueOf,
} from '../llvm/build.js';
import { addPrivate, addString, addToSection, record } from '../llvm/data.js';
import { Linkage, Opcode, ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { sourceName } from '../llvm/names.js';
import {
  isExact,
  isKind,
  isLocal,
  opcodeOf,
  operandsOf,
  sizeOf,
  storeSizeOf,
  usersOf,
  variablesOf,
} from '../llvm/values.js';

export interface GlobalSlots {
  /** Builds a load of the global's enriched pointer. */
  load: (global: Value) => Value;
  /** By the global that each points to. */
  slots: Map<Value, Value>;
}

interface Reference {
  holder: Value;
  offset: number;
  target: Value;
  value: Value;
}

export function globalSlots(unit: Unit): GlobalSlots {
  const slots = new Map<Value, Value>();
  const newSlot = (global: Value): Value => {
    const isThreadLocal = llvm.IsThreadLocal(global);
    const slot = addPrivate(
      unit,
      isThreadLocal ? llvm.ConstNull(unit.types.pointer) : global,
      !isThreadLocal,
    );
    llvm.SetThreadLocal(slot, isThreadLocal);
    llvm.SetExternallyInitialized(slot, 1);
    return slot;
  };
  const loadSlot = (global: Value): Value => {
    if (!slots.has(global)) slots.set(global, newSlot(global));
    const pointer = load(unit, unit.types.pointer, slots.get(global)!);
    setMetadata(unit, pointer, 'invariant.load', []);
    return pointer;
  };
  return { slots, load: loadSlot };
}

/** The global that a constant is the address of, give or take an offset. */
function targetOf(value: Value): Value | undefined {
  const opcode = opcodeOf(value);
  if (opcode === 0) return isData(value) ? value : undefined;
  const [first, second] = operandsOf(value);
  if (opcode === Opcode.add) return targetOf(first) ?? targetOf(second);
  return opcode === Opcode.sub && opcodeOf(second) !== 0 ? undefined : targetOf(first);
}

function findReferences(
  unit: Unit,
  holder: Value,
  value: Value,
  offset: number,
  found: Reference[],
): void {
  const kind = llvm.GetValueKind(value);
  const type = llvm.TypeOf(value);
  if (kind === ValueKind.struct || kind === ValueKind.array || kind === ValueKind.vector) {
    const stride = kind === ValueKind.struct ? 0 : sizeOf(unit, llvm.GetElementType(type));
    operandsOf(value).forEach((element, index) => {
      const inner =
        kind === ValueKind.struct ? llvm.OffsetOfElement(unit.layout, type, index) : index * stride;
      findReferences(unit, holder, element, offset + inner, found);
    });
    return;
  }
  const target = targetOf(value);
  if (target && storeSizeOf(unit, value) === 8 && !isBoundless(unit, target))
    found.push({ holder, offset, target, value });
}

// A record must not name a local symbol of a section group, which the linker may discard.
const isNameable = (global: Value): boolean => !isLocal(global) || llvm.GetComdat(global) === NULL;

function addFunction(unit: Unit, name: string, build: () => void): Value {
  const fn = llvm.AddFunction(unit.module, name, llvm.FunctionType(unit.types.void, [], 0, 0));
  llvm.SetLinkage(fn, Linkage.internal);
  positionAtEnd(unit, llvm.AppendBasicBlockInContext(unit.context, fn, ''));
  build();
  llvm.BuildRetVoid(unit.builder);
  return fn;
}

const sizeAndName = (unit: Unit, global: Value): Value[] => [
  valueOf(unit, constant(sizeOf(unit, llvm.GlobalGetValueType(global)))),
  addString(unit, sourceName(global)),
];

const locationOf = (unit: Unit, { holder, offset }: Reference): Value =>
  advance(unit, holder, constant(offset));

// The linker's `edata` shares its address with an object, and must not get that one's capability.
// So a module that defines such a name gives it a second one, by which the others' records call it.
const ownName = (global: Value): string => `__cup_own_${llvm.GetValueName(global)}`;

function addOwnName(unit: Unit, global: Value): void {
  const alias = llvm.AddAlias2(
    unit.module,
    llvm.GlobalGetValueType(global),
    0,
    global,
    ownName(global),
  );
  llvm.SetLinkage(alias, Linkage.weakOdr);
  llvm.SetVisibility(alias, llvm.GetVisibility(global));
}

/** The runtime skips a record whose target is null. */
function recordedTarget(unit: Unit, target: Value): Value {
  if (!mayBeLinkerSymbol(target) || !llvm.IsDeclaration(target)) return target;
  const known = llvm.GetNamedGlobal(unit.module, ownName(target));
  if (known !== NULL) return known;
  const declared = llvm.AddGlobal(unit.module, unit.types.i8, ownName(target));
  llvm.SetLinkage(declared, Linkage.externalWeak);
  return declared;
}

function describeThreadLocals(
  unit: Unit,
  objects: Value[],
  references: Reference[],
  slots: [Value, Value][],
): void {
  if (objects.length + references.length + slots.length === 0) return;
  const define = addFunction(unit, '__cup_define_thread_locals', () => {
    for (const object of objects)
      call(unit, '__cup_define_thread_local', unit.types.void, [
        object,
        ...sizeAndName(unit, object),
      ]);
  });
  const refer = addFunction(unit, '__cup_refer_to_thread_locals', () => {
    for (const [global, slot] of slots)
      llvm.BuildStore(
        unit.builder,
        call(unit, '__cup_enriched_thread_local', unit.types.pointer, [global]),
        slot,
      );
    for (const reference of references)
      call(unit, '__cup_enrich_reference', unit.types.void, [
        locationOf(unit, reference),
        reference.target,
        reference.value,
      ]);
  });
  addToSection(unit, 'cup_thread_locals', [define, refer]);
}

/** Returns the number of globals that can have a capability. */
export function describeGlobals(unit: Unit, { slots }: GlobalSlots): number {
  const defined = variablesOf(unit).filter(
    (variable) =>
      !llvm.IsDeclaration(variable) &&
      ![Linkage.appending, Linkage.availableExternally].includes(
        llvm.GetLinkage(variable) as never,
      ) &&
      llvm.GetSection(variable) !== 'llvm.metadata',
  );
  let references: Reference[] = [];
  for (const holder of defined)
    findReferences(unit, holder, llvm.GetInitializer(holder), 0, references);
  references = references.filter(({ holder, target }) => isNameable(holder) && isNameable(target));
  for (const { holder } of references) llvm.SetExternallyInitialized(holder, 1);

  const targets = new Set([...references.map(({ target }) => target), ...slots.keys()]);
  const isReachable = (variable: Value): boolean =>
    !isLocal(variable) ||
    targets.has(variable) ||
    usersOf(variable).some((user) => isKind(user, ValueKind.alias));
  const objects = defined.filter(
    (variable) => !isBoundless(unit, variable) && isNameable(variable) && isReachable(variable),
  );

  const perThread = (global: Value): boolean => !!llvm.IsThreadLocal(global);
  // An empty object shares its address with the next, and must not give that one its size.
  const yields = (object: Value): boolean =>
    !isExact(object) || sizeOf(unit, llvm.GlobalGetValueType(object)) === 0;
  const objectRecord = (object: Value): Value =>
    record(unit, [
      object,
      ...sizeAndName(unit, object),
      valueOf(unit, constant(Number(yields(object)))),
    ]);
  const referenceRecord = (reference: Reference): Value =>
    record(unit, [
      locationOf(unit, reference),
      recordedTarget(unit, reference.target),
      reference.value,
    ]);
  for (const object of objects)
    if (mayBeLinkerSymbol(object) && !perThread(object)) addOwnName(unit, object);
  addToSection(
    unit,
    'cup_objects',
    objects.filter((object) => !perThread(object)).map(objectRecord),
  );
  addToSection(
    unit,
    'cup_references',
    references.filter(({ holder }) => !perThread(holder)).map(referenceRecord),
  );
  describeThreadLocals(
    unit,
    objects.filter(perThread),
    references.filter(({ holder }) => perThread(holder)),
    [...slots].filter(([global]) => perThread(global)),
  );
  return objects.length;
}

// Adding constants and records to a module.
import { NULL, llvm, type Value } from './api.js';
import { Linkage } from './enums.js';
import type { Unit } from './module.js';
import { operandsOf } from './values.js';

const UNNAMED_ADDRESS = 2;

/** Its name marks it as the pass's own, which is never given a capability. */
export function addPrivate(unit: Unit, initializer: Value, isConstant = true): Value {
  const variable = llvm.AddGlobal(unit.module, llvm.TypeOf(initializer), '__cup');
  llvm.SetInitializer(variable, initializer);
  llvm.SetLinkage(variable, Linkage.private);
  llvm.SetGlobalConstant(variable, Number(isConstant));
  return variable;
}

const strings = new WeakMap<Unit, Map<string, Value>>();

export function addString(unit: Unit, text: string): Value {
  const known = strings.get(unit) ?? new Map<string, Value>();
  strings.set(unit, known);
  if (!known.has(text)) {
    const bytes = Buffer.from(`${text}\0`);
    const string = addPrivate(
      unit,
      llvm.ConstStringInContext2(unit.context, bytes, bytes.length, 1),
    );
    llvm.SetUnnamedAddress(string, UNNAMED_ADDRESS);
    llvm.SetAlignment(string, 1);
    known.set(text, string);
  }
  return known.get(text)!;
}

export const record = (unit: Unit, fields: Value[]): Value =>
  llvm.ConstStructInContext(unit.context, fields, fields.length, 0);

/** Removes one of LLVM's special arrays, and returns its elements. */
export function takeList(unit: Unit, name: string): Value[] {
  const list = llvm.GetNamedGlobal(unit.module, name);
  if (list === NULL) return [];
  const elements = operandsOf(llvm.GetInitializer(list));
  llvm.DeleteGlobal(list);
  return elements;
}

/** Keeps globals from the optimiser ("llvm.compiler.used"), or from the linker too ("llvm.used"). */
export function keep(unit: Unit, name: 'llvm.used' | 'llvm.compiler.used', globals: Value[]): void {
  if (globals.length === 0) return;
  const all = [...new Set([...takeList(unit, name), ...globals])];
  const array = llvm.ConstArray2(unit.types.pointer, all, all.length);
  const list = llvm.AddGlobal(unit.module, llvm.TypeOf(array), name);
  llvm.SetInitializer(list, array);
  llvm.SetLinkage(list, Linkage.appending);
  llvm.SetSection(list, 'llvm.metadata');
}

/** The linker joins the records of all modules into one array. */
export function addToSection(
  unit: Unit,
  section: string,
  records: Value[],
  isConstant = true,
): Value | undefined {
  if (records.length === 0) return undefined;
  const variable = addPrivate(unit, record(unit, records), isConstant);
  llvm.SetSection(variable, section);
  llvm.SetAlignment(variable, 8);
  keep(unit, 'llvm.used', [variable]);
  return variable;
}

// A target machine made through the C API emits the obsolete .ctors and .dtors, which musl ignores.
import { NULL, llvm } from './api.js';
import { addToSection, takeList } from './data.js';
import { ValueKind } from './enums.js';
import type { Unit } from './module.js';
import { constantOf, isKind, operandsOf } from './values.js';

const DEFAULT_PRIORITY = 65535;

function lower(unit: Unit, list: string, section: string): void {
  for (const element of takeList(unit, list)) {
    const [priority, fn, owner] = operandsOf(element);
    const hasOwner = !isKind(owner, ValueKind.null);
    if (hasOwner && llvm.IsDeclaration(owner)) continue;
    const suffix = constantOf(priority) === DEFAULT_PRIORITY ? '' : `.${constantOf(priority)}`;
    const entry = addToSection(unit, section + suffix, [fn], false)!;
    llvm.SetComdat(entry, hasOwner ? llvm.GetComdat(owner) : NULL);
  }
}

export function lowerConstructors(unit: Unit): void {
  lower(unit, 'llvm.global_ctors', '.init_array');
  lower(unit, 'llvm.global_dtors', '.fini_array');
}

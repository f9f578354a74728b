// An optimiser that knows the allocation functions deletes whole objects, and the bugs on them.
import { llvm } from '../llvm/api.js';
import { FUNCTION, Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { attributeKind, functionsOf, newAttribute, opcodeOf, usersOf } from '../llvm/values.js';

const ALLOCATOR =
  /^(malloc|calloc|realloc|aligned_alloc|memalign|valloc|strn?dup|free|_Zn[wa]m.*|_Zd[la]Pv.*)$/;

export function hideAllocators(unit: Unit): void {
  for (const fn of functionsOf(unit).filter((candidate) =>
    ALLOCATOR.test(llvm.GetValueName(candidate)),
  )) {
    llvm.AddAttributeAtIndex(fn, FUNCTION, newAttribute(unit, 'nobuiltin'));
    // Each new-expression says again that it may be elided.
    for (const user of usersOf(fn))
      if (opcodeOf(user) === Opcode.call || opcodeOf(user) === Opcode.invoke)
        llvm.RemoveCallSiteEnumAttribute(user, FUNCTION, attributeKind('builtin'));
  }
}

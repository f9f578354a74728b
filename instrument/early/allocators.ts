// Hides the allocation functions from the optimiser, which would otherwise delete unused objects
// and the bad accesses to them.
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
    // The call of each new-expression has an attribute of its own that lets the optimiser delete
    // it.
    for (const user of usersOf(fn))
      if (opcodeOf(user) === Opcode.call || opcodeOf(user) === Opcode.invoke)
        llvm.RemoveCallSiteEnumAttribute(user, FUNCTION, attributeKind('builtin'));
  }
}

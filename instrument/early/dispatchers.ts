// Clang writes a dispatcher for a function with `target_clones`. If the function is also called, the
// dispatcher keeps the debug information of a declaration, which makes the module invalid.
import { readBody } from '../analysis/body.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import type { Unit } from '../llvm/module.js';

const DEBUG_KIND = 0;

const isLocated = (instruction: Value): boolean =>
  llvm.InstructionGetDebugLoc(instruction) !== NULL;

/** A function in which no instruction has a source line needs no debug information. */
export function dropStraySubprogram(unit: Unit, fn: Value): void {
  if (isLocated(llvm.GetBasicBlockTerminator(llvm.GetFirstBasicBlock(fn)))) return;
  if (!readBody(unit, fn).instructions.some(({ value }) => isLocated(value)))
    llvm.GlobalEraseMetadata(fn, DEBUG_KIND);
}

// Marks the functions to check with `sanitize_address`. With that attribute LLVM invents no reads
// that the source does not make, and it inlines no function into one that differs in it.
import { readBody } from '../analysis/body.js';
import { isChecked, setUncheckedGlobals } from '../analysis/opt-outs.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { keep } from '../llvm/data.js';
import { FUNCTION, Linkage, Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import {
  attributeKind,
  functionAttribute,
  isLocal,
  newAttribute,
  opcodeOf,
  usersOf,
} from '../llvm/values.js';

export interface OptOuts {
  /** The front end ran with -fsanitize=address, and has marked the functions itself. */
  areMarked: boolean;
  /** The functions and globals to leave unchecked. */
  names: string[];
}

const ANNOTATED_CONTAINER = /^_ZNK?St3__1(6vector|5deque)I/;

// The accesses of an unchecked function must not move into a checked caller. The opposite move is
// wanted: as in AddressSanitizer, an always_inline helper such as _mm_load_si128 follows its caller.
function keepApart(fn: Value): void {
  const alwaysInline = attributeKind('alwaysinline');
  const mustInline = functionAttribute(fn, 'alwaysinline') !== NULL;
  // No other module need define such a function.
  if (mustInline && llvm.GetLinkage(fn) === Linkage.availableExternally)
    llvm.SetLinkage(fn, Linkage.internal);
  llvm.RemoveEnumAttributeAtIndex(fn, FUNCTION, alwaysInline);
  for (const user of usersOf(fn))
    if (opcodeOf(user) === Opcode.call || opcodeOf(user) === Opcode.invoke)
      llvm.RemoveCallSiteEnumAttribute(user, FUNCTION, alwaysInline);
}

// LLVM may pass a local function what its pointers point to, and so move its loads into the caller.
// It leaves the parameters of a function alone if that seems to have other users.
function keepParameters(unit: Unit, unchecked: Value[]): void {
  const callees = unchecked
    .flatMap((fn) => readBody(unit, fn).instructions)
    .filter(({ callee }) => callee)
    .map(({ operands }) => operands.at(-1)!)
    .filter((callee) => functionAttribute(callee, 'alwaysinline') === NULL);
  keep(unit, 'llvm.compiler.used', [...unchecked, ...callees].filter(isLocal));
}

// runtime/interface/poisoning.c ignores all annotations in a program that has this symbol.
function noteUnannotatedContainers(unit: Unit, functions: Value[]): void {
  if (!functions.some((fn) => ANNOTATED_CONTAINER.test(llvm.GetValueName(fn)))) return;
  const marker = llvm.AddGlobal(unit.module, unit.types.i8, '__cup_unannotated_containers');
  llvm.SetInitializer(marker, llvm.ConstNull(unit.types.i8));
  llvm.SetLinkage(marker, Linkage.weakOdr);
}

/** The libraries have no `optOuts`. Their containers are of types that no program shares. */
export function markCheckedFunctions(unit: Unit, functions: Value[], optOuts?: OptOuts): void {
  const names = new Set(optOuts?.names);
  setUncheckedGlobals(unit, names);
  if (optOuts && !optOuts.areMarked) noteUnannotatedContainers(unit, functions);
  for (const fn of functions) {
    const optsOut =
      optOuts?.areMarked ||
      names.has(llvm.GetValueName(fn)) ||
      functionAttribute(fn, 'disable_sanitizer_instrumentation') !== NULL;
    if (!optsOut) llvm.AddAttributeAtIndex(fn, FUNCTION, newAttribute(unit, 'sanitize_address'));
  }
  const unchecked = functions.filter((fn) => !isChecked(fn));
  for (const fn of unchecked) keepApart(fn);
  keepParameters(unit, unchecked);
}

// The second build of one translation unit: LLVM's MemorySanitizer, and no capabilities.
//
// Clang runs that pass after the optimiser, which by then has folded some uses of unwritten values
// away and made up others. Here only inlining and the move of locals into registers come before it.
// Neither changes what a branch or an address depends on, so every level gives the same verdict.
import { NULL, llvm } from '../llvm/api.js';
import { lowerConstructors } from '../llvm/constructors.js';
import { FUNCTION } from '../llvm/enums.js';
import { lowerIndirectFunctions } from '../llvm/ifuncs.js';
import { runPasses, setLlvmOptions, type Unit } from '../llvm/module.js';
import { nameLocals } from '../llvm/names.js';
import { attributeKind, definitionsOf } from '../llvm/values.js';
import { coverInlineAssembly, noteAssemblyFunctions } from './assembly.js';
import { checkCallTargets, checkCopies, keepLibraryCalls } from './calls.js';
import { flattenConditionals } from './conditionals.js';
import { addPlaceholders, removePlaceholders, separateOrigins } from './locals.js';

const COROUTINES = 'coro-cond(coro-early,cgscc(coro-split),coro-cleanup,globaldce)';
const INLINING = [
  'function(lower-expect)',
  'cgscc(inline,function(sroa,early-cse,dce))',
  'function(lower-constant-intrinsics)',
  'elim-avail-extern',
].join(',');
/** The runtime may decide that a value was written after all, and go on. */
const SANITIZER = 'msan<recover;track-origins=1>';
const TIDYING = 'function(instcombine<no-verify-fixpoint>,early-cse,simplifycfg),globaldce';

function optimize(unit: Unit, level: number): void {
  if (level === 0) {
    definitionsOf(unit).forEach(nameLocals);
    return runPasses(unit, 'default<O0>', level);
  }
  runPasses(unit, COROUTINES, level);
  const placeholders = new Map();
  for (const fn of definitionsOf(unit)) addPlaceholders(unit, fn, placeholders);
  runPasses(unit, INLINING, level);
  removePlaceholders(unit, placeholders);
  runPasses(unit, 'globaldce', level);
}

/** Such a function is to have no checks, but what it writes must still count as written. */
function instrumentOptOuts(unit: Unit): void {
  const optOut = attributeKind('disable_sanitizer_instrumentation');
  for (const fn of definitionsOf(unit)) {
    if (llvm.GetEnumAttributeAtIndex(fn, FUNCTION, optOut) === NULL) continue;
    for (const kind of [optOut, attributeKind('sanitize_memory')])
      llvm.RemoveEnumAttributeAtIndex(fn, FUNCTION, kind);
  }
}

export interface Tracking {
  level: number;
  /** The assembly in our own libraries writes only what its operands say. */
  isLibrary: boolean;
  /** It runs before the checks go in, so that their branches do not count as edges. */
  addCoverage: () => void;
}

export function trackUninitialized(unit: Unit, { level, isLibrary, addCoverage }: Tracking): void {
  // Without this, a comparison is unwritten even if its written bits decide it.
  setLlvmOptions(['-msan-handle-icmp-exact']);
  instrumentOptOuts(unit);
  if (!isLibrary) for (const fn of definitionsOf(unit)) flattenConditionals(unit, fn);
  optimize(unit, level);
  if (!isLibrary) {
    noteAssemblyFunctions(unit);
    for (const fn of definitionsOf(unit)) coverInlineAssembly(unit, fn);
  }
  definitionsOf(unit).forEach(separateOrigins);
  addCoverage();
  checkCopies(unit);
  for (const fn of definitionsOf(unit)) checkCallTargets(unit, fn);
  keepLibraryCalls(unit);
  runPasses(unit, level > 0 ? `${SANITIZER},${TIDYING}` : SANITIZER, level);
  lowerIndirectFunctions(unit);
  lowerConstructors(unit);
}

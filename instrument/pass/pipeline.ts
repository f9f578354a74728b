// One translation unit, from the front end's unoptimised bitcode to machine code.
import { readBody } from '../analysis/body.js';
import { analyzeBorrowing } from '../analysis/borrowing.js';
import { isStaticAlloca } from '../analysis/objects.js';
import { isChecked } from '../analysis/opt-outs.js';
import { isLookup, planChecks, type Plan } from '../analysis/plan.js';
import { findQuietFunctions } from '../analysis/quiet-functions.js';
import { COVERAGE_OPTIONS, addCoverage, coverageProbe, finishCoverage } from '../coverage/edges.js';
import type { CoverageLists } from '../coverage/lists.js';
import { dropStraySubprogram } from '../early/dispatchers.js';
import { checkFields } from '../early/fields.js';
import { markCheckedFunctions, type OptOuts } from '../early/opt-outs.js';
import { forgetGlobals } from '../early/proofs.js';
import { unwrapRoots } from '../early/rebase.js';
import { undoSpeculation } from '../early/speculation.js';
import { NULL, llvm } from '../llvm/api.js';
import { lowerConstructors } from '../llvm/constructors.js';
import { Linkage, Opcode } from '../llvm/enums.js';
import { gatherAllocas } from '../llvm/guards.js';
import { lowerIndirectFunctions } from '../llvm/ifuncs.js';
import {
  CodeError,
  emit,
  linkInto,
  runPasses,
  setLlvmOptions,
  startLlvm,
  verify,
  withMovableDebugRecords,
  withUnit,
  type OutputKind,
  type Tuning,
  type Unit,
} from '../llvm/module.js';
import { definitionsOf, functionsOf } from '../llvm/values.js';
import { markModule } from '../rewrite/assembly.js';
import { insertChecks, translateAccesses } from '../rewrite/checks.js';
import { enrichEscapes } from '../rewrite/escapes.js';
import { describeGlobals, globalSlots } from '../rewrite/globals.js';
import { checkGathersAndScatters } from '../rewrite/lanes.js';
import { removeMarkers, takeKeptLoads, touchDeletedAccesses } from '../rewrite/markers.js';
import { addMergedRoots } from '../rewrite/merged-roots.js';
import { dropFunctionPromises, prepareBody } from '../rewrite/prepare.js';
import { keepAdditionsWhole } from '../rewrite/tuning.js';
import { codegenLevel, runOptimizer, type OptimizationLevel } from './optimizer.js';
import { LLVM_OPTIONS } from './options.js';

export { CodeError } from '../llvm/module.js';
export type { OptimizationLevel } from './optimizer.js';

export interface PassOptions extends Tuning {
  level: OptimizationLevel;
  coverage: boolean;
  fieldBounds: boolean;
  /** A field's bounds follow a pointer through local variables and into calls. */
  passedFieldBounds?: boolean;
  /** Share, merge and hoist checks. Turning it off must change nothing but speed. */
  optimizeChecks: boolean;
  /** The values of -mllvm. They hold for the rest of the process. */
  llvmOptions?: string[];
}

export interface Statistics {
  accesses: number;
  /** Checks against bounds that the pass knows. */
  localChecks: number;
  tableChecks: number;
  /** Checks made once before a loop. */
  loopChecks: number;
  lookups: number;
  fieldChecks: number;
  stackCapabilities: number;
  globalCapabilities: number;
}

export interface Job extends PassOptions {
  /** Bitcode or textual IR. */
  module: Uint8Array;
  /** The bitcode of runtime/inline.c. */
  inlineRuntime: Uint8Array;
  output: string;
  outputKind: OutputKind;
  optOuts?: OptOuts;
  coverageLists?: CoverageLists;
}

export function startPass(llvmLibrary: string): void {
  startLlvm(llvmLibrary, [...LLVM_OPTIONS, ...COVERAGE_OPTIONS]);
}

function addFieldChecks(unit: Unit, options: PassOptions, statistics: Statistics): void {
  const bodies = definitionsOf(unit).map((fn) => readBody(unit, fn));
  for (const { nodes, instructions } of bodies)
    gatherAllocas(
      unit,
      nodes[0].block,
      instructions.filter(isStaticAlloca).map(({ value }) => value),
    );
  statistics.fieldChecks = checkFields(unit, bodies, !!options.passedFieldBounds);
}

// When LLVM optimises for size, a marker keeps it from unrolling even the shortest loop. It would
// unroll that loop once the marker had gone, and delete a load that one iteration does not need.
const tuningOf = (options: PassOptions): Tuning =>
  /\d/.test(options.level) ? options : { ...options, unrollLoops: options.unrollLoops ?? false };

function count({ sites, hoistedChecks }: Plan, statistics: Statistics): void {
  const checked = sites.filter(({ check }) => check);
  const lookups = sites.map(({ bounds }) => bounds).filter(isLookup);
  const tableChecks = checked.filter(({ bounds }) => isLookup(bounds)).length;
  statistics.accesses += sites.length;
  statistics.lookups += new Set(lookups).size;
  statistics.tableChecks += tableChecks;
  statistics.localChecks += checked.length - tableChecks;
  statistics.loopChecks += hoistedChecks.flatMap(({ ranges }) => ranges).length;
}

function instrument(unit: Unit, options: PassOptions, statistics: Statistics): void {
  const slots = globalSlots(unit);
  forgetGlobals(unit);
  const keptLoads = takeKeptLoads(unit);
  const borrowing = options.optimizeChecks
    ? analyzeBorrowing(unit, definitionsOf(unit))
    : undefined;
  const bodies = definitionsOf(unit).map((fn) => readBody(unit, fn));
  const quiet = options.optimizeChecks ? findQuietFunctions(unit, bodies) : undefined;
  for (const optimized of bodies) {
    const { fn } = optimized;
    for (const { opcode, value } of optimized.instructions)
      if (opcode === Opcode.select) undoSpeculation(unit, value);
    prepareBody(optimized);
    statistics.stackCapabilities += enrichEscapes(readBody(unit, fn), slots, borrowing);
    let body = readBody(unit, fn);
    let plan = planChecks(body, quiet);
    const mergedRoots = addMergedRoots(body, plan);
    if (mergedRoots.size > 0) {
      body = readBody(unit, fn);
      plan = planChecks(body, quiet, mergedRoots);
    }
    checkGathersAndScatters(body);
    if (!isChecked(fn)) {
      translateAccesses(body, plan);
      continue;
    }
    insertChecks(body, plan, options.coverage ? coverageProbe(unit, fn) : undefined);
    touchDeletedAccesses(unit, plan);
    count(plan, statistics);
  }
  removeMarkers(unit, keptLoads);
  if (options.coverage) finishCoverage(unit);
  unwrapRoots(unit);
  statistics.globalCapabilities = describeGlobals(unit, slots);
  for (const fn of functionsOf(unit))
    if (!llvm.GetValueName(fn).startsWith('llvm.')) dropFunctionPromises(fn);
}

function inlineRuntime(unit: Unit, bitcode: Uint8Array, level: number): void {
  if (llvm.GetNamedFunction(unit.module, '__cup_mark') === NULL) return;
  const own = new Set(definitionsOf(unit));
  linkInto(unit, bitcode);
  for (const fn of definitionsOf(unit))
    if (!own.has(fn) && llvm.GetValueName(fn).startsWith('__cup_'))
      llvm.SetLinkage(fn, Linkage.internal);
  runPasses(unit, 'always-inline', level);
}

/** `startPass` must have run. */
export function compileModule(job: Job): Statistics {
  const statistics = {
    accesses: 0,
    localChecks: 0,
    tableChecks: 0,
    loopChecks: 0,
    lookups: 0,
    fieldChecks: 0,
    stackCapabilities: 0,
    globalCapabilities: 0,
  };
  const level = codegenLevel(job.level);
  if (job.llvmOptions?.length) setLlvmOptions(job.llvmOptions);
  withUnit(job.module, (unit) => {
    if (functionsOf(unit).some((fn) => llvm.GetValueName(fn).startsWith('llvm.instrprof.')))
      throw new CodeError(
        'This code has counters for profiling, which need a runtime that CUP lacks.',
      );
    for (const fn of definitionsOf(unit)) dropStraySubprogram(unit, fn);
    markCheckedFunctions(unit, definitionsOf(unit), job.optOuts);
    if (job.fieldBounds) withMovableDebugRecords(unit, () => addFieldChecks(unit, job, statistics));
    runOptimizer(unit, job.level, tuningOf(job));
    if (job.coverage) addCoverage(unit, level, job.coverageLists);
    withMovableDebugRecords(unit, () => instrument(unit, job, statistics));
    inlineRuntime(unit, job.inlineRuntime, level);
    for (const fn of definitionsOf(unit)) keepAdditionsWhole(unit, fn);
    lowerIndirectFunctions(unit);
    lowerConstructors(unit);
    markModule(unit);
    verify(unit);
    emit(unit, job.outputKind, job.output, level);
  });
  return statistics;
}

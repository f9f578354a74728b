// Edge coverage for fuzzing builds, from LLVM's SanitizerCoverage. It runs on optimised code,
// before the checks go in, so that the checks' branches do not count as edges. The counters are not
// checked.
import { readBody } from '../analysis/body.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { call } from '../llvm/build.js';
import { runPasses, type Unit } from '../llvm/module.js';
import { functionAttribute, functionsOf } from '../llvm/values.js';
import type { Probe } from '../rewrite/checks.js';
import { addTracingClone, canBeCloned } from './clones.js';
import { exposeDifferences } from './differences.js';
import { applyCoverageLists, type CoverageLists } from './lists.js';
import { listLiterals } from './literals.js';
import { countWork } from './work.js';

export const COVERAGE_OPTIONS = [
  '-sanitizer-coverage-level=3',
  '-sanitizer-coverage-inline-8bit-counters',
  '-sanitizer-coverage-pc-table',
  '-sanitizer-coverage-trace-compares',
];

// runtime/executor/string_comparisons.c has a wrapper for each of these, which logs the operands
// for the fuzzer.
const TRACED_FUNCTIONS = [
  ...['memcmp', 'bcmp', 'strcmp', 'strncmp', 'strcasecmp', 'strncasecmp'],
  ...['strstr', 'strcasestr', 'memmem'],
];

function traceStringComparisons({ module }: Unit): void {
  for (const name of TRACED_FUNCTIONS) {
    const fn = llvm.GetNamedFunction(module, name);
    if (fn === NULL || !llvm.IsDeclaration(fn)) continue;
    const standIn = llvm.AddFunction(module, `__cup_traced_${name}`, llvm.GlobalGetValueType(fn));
    llvm.ReplaceAllUsesWith(fn, standIn);
  }
}

const isCovered = (fn: Value): boolean =>
  !llvm.IsDeclaration(fn) &&
  ['naked', 'nosanitize_coverage'].every((name) => functionAttribute(fn, name) === NULL);

export function addCoverage(unit: Unit, level: number, lists?: CoverageLists): void {
  if (lists) applyCoverageLists(unit, lists);
  listLiterals(unit);
  for (const fn of functionsOf(unit).filter(isCovered)) exposeDifferences(readBody(unit, fn));
  runPasses(unit, 'sancov-module', level);
  traceStringComparisons(unit);
}

/** Reports how close each access comes to its object's edges, for bounds guidance. */
export function coverageProbe(unit: Unit, fn: Value): Probe | undefined {
  if (!isCovered(fn) || !canBeCloned(readBody(unit, fn))) return undefined;
  return ({ first, last, start, end }, { base, bounds, offset }) => {
    // These are nearly all fields of structures, whose headroom never changes.
    if (base === bounds.root && offset > 0) return;
    call(unit, '__sanitizer_cov_trace_headroom', unit.types.void, [first, last, start, end]);
  };
}

/** Runs once the checks are in, so that both bodies of a function have the same ones. */
export function finishCoverage(unit: Unit): void {
  for (const fn of functionsOf(unit).filter(isCovered)) {
    countWork(readBody(unit, fn));
    addTracingClone(unit, fn);
  }
}

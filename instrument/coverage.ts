// Edge coverage for fuzzing builds, from LLVM's SanitizerCoverage. It runs on optimised code, before
// the checks go in, so their branches are no edges and its counters get no checks.
import { NULL, llvm, type Value } from './llvm/api.js';
import { runPasses, type Unit } from './llvm/module.js';
import type { Probe } from './rewrite/checks.js';

export const COVERAGE_OPTIONS = [
  '-sanitizer-coverage-level=3',
  '-sanitizer-coverage-inline-8bit-counters',
  '-sanitizer-coverage-pc-table',
  '-sanitizer-coverage-trace-compares',
];

// runtime/executor/string_comparisons.c has a stand-in for each, which shows the loop the operands.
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

export function addCoverage(unit: Unit, level: number): void {
  runPasses(unit, 'sancov-module', level);
  traceStringComparisons(unit);
}

export const coverageProbe: (unit: Unit, fn: Value) => Probe | undefined = () => undefined;

export const finishCoverage: (unit: Unit) => void = () => undefined;

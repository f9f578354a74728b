// Edge coverage for fuzzing builds, from LLVM's SanitizerCoverage. It runs on optimised code, before
// the checks go in, so their branches are no edges and its counters get no checks.
import { runPasses, type Unit } from './llvm/module.js';

export const COVERAGE_OPTIONS = [
  '-sanitizer-coverage-level=3',
  '-sanitizer-coverage-inline-8bit-counters',
  '-sanitizer-coverage-pc-table',
];

export function addCoverage(unit: Unit, level: number): void {
  runPasses(unit, 'sancov-module', level);
}

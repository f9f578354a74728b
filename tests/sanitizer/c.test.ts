import { testScenarios } from './scenarios.js';

for (const name of [
  'heap',
  'stack',
  'globals',
  'libc',
  'sorting',
  'overlaps',
  'kernel',
  'idioms',
  'threads',
  'fibers',
  'vectors',
  'assembly',
  'fields',
  'leaks',
  'leaks-threads',
  'leaks-interface',
])
  testScenarios(`${name}.c`);

import { testScenarios } from './scenarios.js';

testScenarios('optimizations.c', [['-O2'], ['-O2', '--no-optimize-checks']]);

// A fuzzing build has two bodies for each function, and must check as any other does.
for (const name of ['optimizations.c', 'stack.c', 'globals.c', 'library.cpp'])
  testScenarios(name, [['-O2', '-fsanitize=fuzzer-no-link']]);

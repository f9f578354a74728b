import { testScenarios } from './scenarios.js';

testScenarios('optimizations.c', [['-O2'], ['-O2', '--no-optimize-checks']]);

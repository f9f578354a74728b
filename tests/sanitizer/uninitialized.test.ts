import { testScenarios } from './scenarios.js';

testScenarios('uninitialized.c');
testScenarios('uninitialized-kernel.c', [['-O2']]);

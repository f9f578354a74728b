// These need the second build's C++ libraries, which take minutes to build.
import { testScenarios } from './scenarios.js';

testScenarios('uninitialized.cpp');
testScenarios('uninitialized-kernel.c', [['-O0']]);

import { testScenarios } from './scenarios.js';

testScenarios('passed-fields.c');
testScenarios('padding.cpp', [['-O0']]);

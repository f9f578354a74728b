import { testScenarios } from '../sanitizer/scenarios.js';

testScenarios('translation.c', [['-O2']]);
testScenarios('translation-lanes.c', [['-O2']]);

import { testScenarios } from './scenarios.js';

for (const name of ['objects', 'replaced-new', 'library']) testScenarios(`${name}.cpp`);

// Generated programs get the same, right verdict at every optimisation level.
import { expect, test } from '@jest/globals';
import { scratchFolder } from '../scratch.js';
import { generateCases } from './generated/cases.js';
import { wrongVerdicts } from './generated/verdicts.js';
import { testScenarios } from './scenarios.js';

testScenarios('optimizer.c');

const folder = scratchFolder();

test.each([
  ['c', 200],
  ['c++', 100],
])('generated %s programs', async (language, count) => {
  const cases = generateCases(language, 1, count);
  expect(new Set(cases.map(({ kind }) => kind)).size).toBe(8);
  expect(await wrongVerdicts(cases, language, folder)).toEqual([]);
});

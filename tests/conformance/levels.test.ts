// Thousands of generated programs get the same, right verdict at every optimisation level.
import { expect, test } from '@jest/globals';
import { LEVELS, wrongVerdicts } from '../sanitizer/generated/verdicts.js';
import { generateCases } from '../sanitizer/generated/cases.js';
import { scratchFolder } from '../scratch.js';

const folder = scratchFolder();
const CASES_A_SEED = 500;
const BUILDS = [...LEVELS, '-O2 -fsanitize=fuzzer-no-link'];

test.each([...[2, 3, 4, 5].map((seed) => ['c', seed]), ...[6, 7].map((seed) => ['c++', seed])])(
  'generated %s programs, seed %i',
  async (language, seed) => {
    const cases = generateCases(language, seed, CASES_A_SEED);
    expect(await wrongVerdicts(cases, language, folder, BUILDS)).toEqual([]);
  },
);

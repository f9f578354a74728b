import { availableParallelism } from 'node:os';
import process from 'node:process';

// A second build in each test that fuzzes sources would double their time. The commands inherit
// this, and the tests of that build give --check-uninitialized.
process.env.CUP_CHECK_UNINITIALIZED = '0';

export default {
  roots: ['<rootDir>/tests'],
  globalSetup: '<rootDir>/tests/prepare-libraries.js',
  testMatch: ['**/*.test.ts'],
  // Too long for `npm test`; each has an npm script of its own.
  testPathIgnorePatterns: ['/tests/(conformance|faults|package)/', '\\.long\\.test\\.ts$'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // Jest's clean-up between files recurses without end on the exit hook that execa shares.
  testEnvironmentOptions: { globalsCleanup: 'off' },
  testTimeout: 240_000,
  // Many tests wait for a time limit or a server, and a further worker uses the core meanwhile.
  maxWorkers: availableParallelism() + 1,
};

import { availableParallelism } from 'node:os';

export default {
  roots: ['<rootDir>/tests'],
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

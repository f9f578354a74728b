export default {
  roots: ['<rootDir>/tests'],
  testMatch: ['**/*.test.ts'],
  // Too long for `npm test`; `npm run test:conformance` runs them.
  testPathIgnorePatterns: ['/tests/conformance/'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // Jest's clean-up between files recurses without end on the exit hook that execa shares.
  testEnvironmentOptions: { globalsCleanup: 'off' },
  testTimeout: 120_000,
  maxWorkers: '100%',
};

// Debian's projects, built by their default commands with only CC and CXX set, must pass their own
// tests. default-builds.yaml has the commands, and each test that is known to fail.
import { beforeAll, test } from '@jest/globals';
import { ensureSystemPackages } from '../../../driver/setup/packages.js';
import { buildProject, passOwnTests, projects } from './own-tests.js';
import { BUILD_TOOLS, useProjectFolder } from './workspace.js';

const folder = useProjectFolder('default-builds');

beforeAll(() => ensureSystemPackages(BUILD_TOOLS));

test.each(Object.keys(projects))('%s passes its own tests', async (name) => {
  await buildProject(folder, name, '__cup_');
  await passOwnTests(folder, name);
});

// Debian's projects, built by their default commands with only CC and CXX set, must pass their own
// tests. default-builds.yaml has the commands, and each test that is known to fail.
import { beforeAll, expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { ensureSystemPackages } from '../../../driver/setup/packages.js';
import { type Result, type Runner, readResults } from './results.js';
import { BUILD_TOOLS, readList, tail, useProjectFolder } from './workspace.js';

interface Project {
  needs?: string;
  build: string;
  makes: string[];
  test: string;
  runner: Runner;
  passed?: number;
  failures?: { tests?: string; output: string; reason: string }[];
}

const projects = readList<Project>('default-builds.yaml');
const { path, run, build } = useProjectFolder('default-builds');

beforeAll(() => ensureSystemPackages(BUILD_TOOLS));

test.each(Object.entries(projects))('%s passes its own tests', async (name, project) => {
  if (project.needs) await build(project.needs, projects[project.needs].build);
  await build(name, project.build);
  // A build system may pass over CC, or quietly give up on shared libraries.
  expect(
    project.makes.filter((file) => !readFileSync(path(name, file)).includes('__cup_')),
  ).toEqual([]);

  const { succeeded, log } = await run(name, 'test', project.test);
  const results = readResults(project.runner, log, succeeded);
  const [passed, skipped, failed] = ['passed', 'skipped', 'failed'].map((wanted) =>
    results.filter(({ status }) => status === wanted),
  );
  process.stderr.write(
    `${name}: ${passed.length} passed, ${skipped.length} skipped, ${failed.length} failed\n`,
  );
  const isKnown = ({ name, output }: Result): boolean =>
    (project.failures ?? []).some(
      (known) =>
        (known.tests?.split(' ').includes(name) ?? true) && new RegExp(known.output).test(output),
    );
  expect(
    failed.filter((it) => !isKnown(it)).map(({ name, output }) => `${name}: ${tail(output)}`),
  ).toEqual([]);
  if (!succeeded && failed.length === 0) throw new Error(`The tests did not finish:\n${tail(log)}`);
  expect(passed.length).toBeGreaterThanOrEqual(project.passed ?? 1);
});

// The same projects in the second build must pass their own tests, and report only real uses.
import { beforeAll, expect, test } from '@jest/globals';
import { mkdirSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ensureSystemPackages } from '../../../driver/setup/packages.js';
import { buildProject, passOwnTests, projects } from './own-tests.js';
import { BUILD_TOOLS, useProjectFolder } from './workspace.js';

const folder = useProjectFolder('uninitialized', ['-fsanitize=memory']);

beforeAll(() => ensureSystemPackages(BUILD_TOOLS));

// Assembly turns the check off.
const names = Object.keys(projects).filter((name) => !projects[name].assembly);

test.each(names)('%s uses no uninitialised value', async (name) => {
  await buildProject(folder, name, '__msan_init');
  expect(readFileSync(folder.path(`${name}.build.log`), 'utf8')).not.toContain('will not report');

  // A test that expects its program to fail would hide a report, so all go to files.
  const reports = folder.path(`${name}.reports`);
  rmSync(reports, { recursive: true, force: true });
  mkdirSync(reports);
  const { uses = [] } = projects[name];
  await passOwnTests(folder, name, `export MSAN_OPTIONS='log_path="${reports}/report"'`, uses);
  const texts = readdirSync(reports).map((file) => readFileSync(join(reports, file), 'utf8'));
  const isKnown = (text: string): boolean => uses.some(({ report }) => RegExp(report).test(text));
  const found = texts.filter((text) => text.includes('use-of-uninitialized-value'));
  expect(found.filter((text) => !isKnown(text))).toEqual([]);
});

// Builds the projects of default-builds.yaml, and judges the results of their own tests.
import { expect } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { type Result, type Runner, readResults } from './results.js';
import { readList, tail, type useProjectFolder } from './workspace.js';

type Folder = ReturnType<typeof useProjectFolder>;

interface Failure {
  tests?: string;
  output: string;
  reason: string;
}

interface Project {
  needs?: string;
  build: string;
  makes: string[];
  assembly?: string;
  test: string;
  runner: Runner;
  passed?: number;
  failures?: Failure[];
  uses?: (Failure & { tests: string; report: string })[];
}

export const projects = readList<Project>('default-builds.yaml');

/** Each instrumented file has `symbol` in it. */
export async function buildProject({ build, path }: Folder, name: string, symbol: string) {
  const { needs, makes, assembly, build: script } = projects[name];
  if (needs) await build(needs, projects[needs].build);
  await build(name, script);
  // A build system may pass over CC, or quietly give up on shared libraries.
  expect(makes.filter((file) => !readFileSync(path(name, file)).includes(symbol))).toEqual([]);
  if (assembly) expect(readFileSync(path(name, assembly)).includes('.cup_translation')).toBe(true);
}

/** The tests that `uses` names pass in the fast build, and may fail here. */
export async function passOwnTests(
  folder: Folder,
  name: string,
  preamble = '',
  uses: Project['uses'] = [],
) {
  const project = projects[name];
  const { succeeded, log } = await folder.run(name, 'test', `${preamble}\n${project.test}`);
  const results = readResults(project.runner, log, succeeded);
  const [passed, skipped, failed] = ['passed', 'skipped', 'failed'].map((wanted) =>
    results.filter(({ status }) => status === wanted),
  );
  process.stderr.write(
    `${name}: ${passed.length} passed, ${skipped.length} skipped, ${failed.length} failed\n`,
  );
  const isKnown = ({ name, output }: Result): boolean =>
    [...(project.failures ?? []), ...uses].some(
      (known) =>
        (known.tests?.split(' ').includes(name) ?? true) && new RegExp(known.output).test(output),
    );
  expect(
    failed.filter((it) => !isKnown(it)).map(({ name, output }) => `${name}: ${tail(output)}`),
  ).toEqual([]);
  if (!succeeded && failed.length === 0) throw new Error(`The tests did not finish:\n${tail(log)}`);
  const excused = uses.flatMap(({ tests }) => tests.split(' ')).length;
  expect(passed.length).toBeGreaterThanOrEqual((project.passed ?? 1) - excused);
}

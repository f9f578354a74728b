// The projects' own fuzz harnesses must give no report, but for the real bugs in harnesses.yaml.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { projectPath } from '../../../driver/os/project.js';
import { ensureSystemPackages } from '../../../driver/setup/packages.js';
import { BUILD_TOOLS, readList, tail, useProjectFolder } from './workspace.js';

interface Project {
  needs?: string;
  build: string;
  fuzzers?: Record<string, string>;
  edges?: number;
  bugs?: { kind: string; function: string; reason: string }[];
}

const SECONDS = 30;
const LEAST_EDGES = 100;
const OSS_FUZZ = `export CFLAGS='-O1 -g -fsanitize=address,fuzzer-no-link'
export CXXFLAGS="$CFLAGS" LIB_FUZZING_ENGINE=-fsanitize=fuzzer
`;

const projects = readList<Project>('harnesses.yaml');
const { path, run, build } = useProjectFolder('harnesses');

beforeAll(() => ensureSystemPackages(BUILD_TOOLS));

describe.each(Object.entries(projects).filter(([, { fuzzers }]) => fuzzers))(
  '%s',
  (name, project) => {
    test.each(Object.entries(project.fuzzers!))(
      '%s gives no false report',
      async (binary, flags) => {
        if (project.needs) await build(project.needs, OSS_FUZZ + projects[project.needs].build);
        await build(name, OSS_FUZZ + project.build);
        const out = `campaign-${basename(binary)}`;
        const { log } = await run(
          name,
          basename(binary),
          `rm -rf ${out}
       "${projectPath('bin/cup-fuzz')}" ./${binary} ${flags} --time ${SECONDS} --seed 1 --out ${out} --json >${out}.json`,
        );
        const summary = readFileSync(path(name, `${out}.json`), 'utf8');
        if (!summary.includes('"bugs"'))
          throw new Error(`${binary} was not fuzzed:\n${summary}${tail(log)}`);
        const { bugs, edges } = JSON.parse(summary);
        process.stderr.write(`${binary}: ${edges} edges, ${bugs.length} bugs\n`);
        const isReal = (bug): boolean =>
          (project.bugs ?? []).some(
            (real) => real.kind === bug.kind && real.function === bug.location?.function,
          );
        expect(bugs.filter((bug) => !isReal(bug))).toEqual([]);
        expect(edges).toBeGreaterThanOrEqual(project.edges ?? LEAST_EDGES);
      },
    );
  },
);

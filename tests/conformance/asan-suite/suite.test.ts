// AddressSanitizer's own tests, unchanged, under both sanitizers. differences.yaml gives the reason
// for each bug that only AddressSanitizer stops, and for each run that only it passes.
import { beforeAll, expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { projectPath } from '../../../driver/os/project.js';
import { unpackSource } from '../../../driver/setup/sources.js';
import { scratchFolder } from '../../scratch.js';
import { readPrograms } from './programs.js';
import { UNREPORTED, underAddressSanitizer, underCup } from './verdicts.js';

const TESTS = 'compiler-rt/test/asan/TestCases';
const folder = scratchFolder();
const suite = join(folder, TESTS);
const listed = parse(
  readFileSync(projectPath('tests/conformance/asan-suite/differences.yaml'), 'utf8'),
);

beforeAll(() => unpackSource('llvm', folder, [TESTS]));

let stoppedUnoptimized = [];

test.each(['-O0', '-O2'])("AddressSanitizer's tests at %s", async (level) => {
  const programs = readPrograms(suite);
  const theirs = await underAddressSanitizer(suite, programs, level);
  const ours = await underCup(suite, programs, level);
  const runs = programs.flatMap(({ runs }) => runs);
  const bugs = runs.filter(({ name, isBug }) => isBug && theirs[name] !== 'does not build');
  const correct = runs.filter(({ name, isBug }) => !isBug && theirs[name] === 'passes');
  const stoppedBy = (verdicts) => bugs.filter(({ name }) => !UNREPORTED.includes(verdicts[name]));
  const missed = stoppedBy(theirs).filter((run) => !stoppedBy(ours).includes(run));
  const failed = correct.filter(({ name }) => ours[name] !== 'passes');
  process.stderr.write(
    `${level}: ${programs.length} programs. Of ${bugs.length} bugs, CUP stops ${stoppedBy(ours).length} ` +
      `and AddressSanitizer ${stoppedBy(theirs).length}, ${missed.length} of them alone. ` +
      `Of ${correct.length} other runs, CUP passes ${correct.length - failed.length}.\n`,
  );

  const expected = listed
    .filter(({ only }) => !only || only === level)
    .flatMap(({ runs }) => Object.entries(runs));
  const differences = [...missed, ...failed].map(({ name }) => [name, ours[name]]);
  expect(stoppedBy(theirs).length).toBeGreaterThan(100);
  expect(Object.fromEntries(differences)).toEqual(Object.fromEntries(expected));
  const stopped = stoppedBy(ours).map(({ name }) => name);
  if (level === '-O0') return void (stoppedUnoptimized = stopped);
  expect(stopped.length).toBeGreaterThan(stoppedBy(theirs).length);
  expect(stoppedUnoptimized.filter((name) => !stopped.includes(name))).toEqual([]);
});

// libFuzzer's own test programs, unchanged. libfuzzer.yaml lists those that libFuzzer stops.
import { beforeAll, expect, test } from '@jest/globals';
import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { projectPath } from '../../driver/os/project.js';
import { unpackSource } from '../../driver/setup/sources.js';
import { useWorkspace } from '../cli/command.js';

const PROGRAMS = 'compiler-rt/test/fuzzer';
const HEADERS = 'compiler-rt/lib/fuzzer';
/** A run ends at its first bug, so this is only how long a failing test takes. */
const SECONDS = '60';

const { path, json } = useWorkspace();
const listed = parse(readFileSync(projectPath('tests/conformance/libfuzzer.yaml'), 'utf8'));

beforeAll(() => unpackSource('llvm', path(), [PROGRAMS, HEADERS]));

test.each<string>(listed.reported)('%s is reported', async (name) => {
  const flags = ['--json', '--seed=1', `--time=${SECONDS}`, '--stop-on-crash', '--no-minimize'];
  const { bugs } = await json(`${PROGRAMS}/${name}.cpp`, '-w', `-I${HEADERS}`, ...flags);
  expect(bugs.filter(({ kind }) => kind !== 'timeout')).not.toEqual([]);
});

test('each program that is listed with a reason exists', () => {
  const missing = Object.keys(listed.differs).filter(
    (name) => !existsSync(path(PROGRAMS, `${name}.cpp`)),
  );
  expect(missing).toEqual([]);
});

import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import * as fs from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { kindsOf, useWorkspace } from './command.js';

const { path, write } = useWorkspace();
const run = (cwd: string, ...args: string[]) =>
  execa(projectPath('bin/cup-fuzz'), args, { cwd: path(cwd), reject: false, input: '' });
const FILES = {
  'above.txt': 'above',
  'project/table.txt': 'table',
  'project/late.txt': 'late',
  'project/data/one': '1',
  'project/data/deep/two': '2',
  'project/source/beside.txt': 'beside',
  'project/source/target.c': fs.readFileSync(projectPath('tests/cli/data-files.c')),
  'project/script.sh': '#!/bin/sh\necho hello > "$(dirname "$0")/from-script"\n',
};
const BINARY = 'user/project/source/fuzzer';

/** All of the user's files, with the time of their last change of any kind. */
const snapshot = () =>
  fs
    .readdirSync(path('user'), { recursive: true, encoding: 'utf8' })
    .filter((name) => !/cup-out|project$/.test(name))
    .map((name) => [name, fs.lstatSync(path('user', name)).ctimeMs]);

async function expectOverflow(cwd: string, ...args: string[]) {
  const { stdout, stderr, exitCode } = await run(cwd, ...args, '--json');
  expect(exitCode === 1 ? kindsOf(JSON.parse(stdout)) : stderr).toEqual(['heap-buffer-overflow']);
  expect(snapshot()).toEqual(before);
  return JSON.parse(stdout).bugs[0];
}

let before, bug;
beforeAll(async () => {
  for (const [name, contents] of Object.entries(FILES)) write(`user/${name}`, contents);
  fs.chmodSync(path('user/project/script.sh'), 0o755);
  fs.symlinkSync('data', path('user/project/link'));
  fs.symlinkSync(path('user/project/table.txt'), path('user/project/absolute'));
  const source = path('user/project/source/target.c');
  await execa(projectPath('bin/cup-cc'), ['-g', '-fsanitize=fuzzer', source, '-o', path(BINARY)]);
  before = snapshot();
});

test("a binary reads the user's files and changes only its own view of them", async () => {
  bug = await expectOverflow('user/project', 'source/fuzzer', '--seed=1', '--runs=5000');
  expect([bug.reproduces, fs.readFileSync(bug.input, 'utf8')]).toEqual(['always', 'G0']);
});

test('so does a build from sources, with --work-dir', () =>
  expectOverflow(
    '.',
    'run',
    'user/project/source/target.c',
    '--work-dir=user/project',
    '--input',
    write('crash', 'GO'),
  ));

test("later commands find the campaign's files from another folder", async () => {
  const campaign = 'user/project/cup-out/fuzzer';
  await expectOverflow('.', 'run', BINARY, bug.input);
  await expectOverflow('.', 'triage', campaign, '--recheck');
  await expectOverflow('.', 'minimize', campaign);
  const merged = await run('.', 'merge', BINARY, '--corpus', campaign, '--out=merged', '--json');
  expect(JSON.parse(merged.stdout).added).toBeGreaterThan(0);
  const covered = await run('.', 'coverage', BINARY, '--corpus', campaign, '--json');
  const { functions } = JSON.parse(covered.stdout);
  expect(functions.reached).toBe(functions.total);
  const debugged = await run('.', 'run', BINARY, bug.input, '--gdb');
  expect(debugged.stdout).toMatch(/#\d+ .*LLVMFuzzerTestOneInput \(/);
  expect(snapshot()).toEqual(before);
});

test('a target that misses its files is told where its paths start', async () => {
  const { stderr, exitCode } = await run('.', BINARY, '--runs=1', '--out=lost');
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(/--work-dir[^]*table\.txt/)]);
});

test("a child process has the named files, and a program cannot remove the user's input", async () => {
  const source = `#include <stdlib.h>
    #include <unistd.h>
    int main(int argc, char **argv) {
      if (!unlink(argv[1]) && !truncate(argv[2], 0) && !system("grep -q 2 data/deep/two")) abort();
    }`;
  const program = path(write('child.c', source));
  const args = ['--input=late.txt', '--data=data', '--', '@@', 'table.txt'];
  expect((await run('user/project', 'run', program, ...args)).stdout).toMatch(/^abort/);
  expect(snapshot()).toEqual(before);
});

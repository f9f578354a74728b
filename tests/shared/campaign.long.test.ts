// Fuzzing, triage and line coverage, with the code in shared libraries.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { cpSync, readFileSync, renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { kindsOf, useWorkspace } from '../cli/command.js';
import { OVERFLOW, usePlugins } from './project.js';

const { path, write, cupFuzz, json, fuzz } = useWorkspace();
const { build, buildPlugin } = usePlugins(path);
const placeOf = ({ file, line }) => `${basename(file)}:${line}`;
const overflowIn = ({ bugs }) => bugs.find(({ kind }) => kind === 'heap-buffer-overflow');

let report;
beforeAll(async () => {
  await build();
  write('overflow', OVERFLOW);
  report = await fuzz('./fuzzer', 300_000, '--no-minimize');
});

test("fuzzing finds a plugin's overflow of the program's object, with both lines, and its leak", () => {
  expect(kindsOf(report)).toEqual(['heap-buffer-overflow', 'memory-leak']);
  const { location, origin, stack } = overflowIn(report);
  expect(placeOf(location)).toBe('decoder.c:24');
  expect(placeOf(origin.allocated.find(({ user }) => user))).toBe('harness.c:16');
  expect(stack.filter(({ user }) => user).map(placeOf)).toEqual(['decoder.c:24', 'harness.c:17']);
  expect(report.warnings).toEqual([]);
});

test('a bug has one id, wherever its library lies and however the target was built', async () => {
  // Here plugin b is opened first, and so takes the place that plugin a has in the other run.
  write('inputs/1', 'PLUGb');
  write('inputs/2', OVERFLOW);
  const runs = [
    await json('run', './fuzzer', '--input=overflow', '--json'),
    await json('triage', 'inputs', './fuzzer', '--json'),
    await json('run', 'harness.c', 'lib/libheader.so', '--input=overflow', '--json'),
    await json('run', 'harness.c', '-Llib', '-lheader', '--input=overflow', '--json'),
  ];
  for (const run of runs) expect(overflowIn(run).id).toBe(overflowIn(report).id);
});

test("a campaign's folder holds the libraries, for its binary and for its logs", async () => {
  const { id } = overflowIn(report);
  cpSync(report.out, path('moved'), { recursive: true });
  const folders = ['plugins', 'lib', basename(report.out)];
  for (const folder of folders) renameSync(path(folder), path(`${folder}.away`));
  try {
    const alone = await execa(path('moved/build/target'), ['overflow'], {
      cwd: path(),
      reject: false,
    });
    expect(alone.stderr).toMatch(/heap-buffer-overflow/);
    expect(
      overflowIn(await json('run', 'moved/build/target', '--input=overflow', '--json')).id,
    ).toBe(id);
    const log = join(
      'moved/crashes',
      basename(join(overflowIn(report).log, '..')),
      basename(overflowIn(report).log),
    );
    expect(overflowIn(await json('triage', log, '--json')).id).toBe(id);

    const { stderr, exitCode } = await cupFuzz('./fuzzer', '--runs=1', '--out=nowhere');
    expect([stderr, exitCode]).toEqual([
      expect.stringMatching(/cannot load.*\n.*libheader\.so/),
      2,
    ]);
  } finally {
    for (const folder of folders) renameSync(path(`${folder}.away`), path(folder));
  }
});

test('line coverage counts the lines of linked and of opened libraries', async () => {
  write('short/1', 'PLUGa');
  await cupFuzz('coverage', './fuzzer', 'short', '--lcov', 'lines.info');
  const records = readFileSync(path('lines.info'), 'utf8').split('end_of_record');
  const recordOf = (name: string) => records.find((record) => record.includes(`/${name}\n`));
  expect(recordOf('header.c')).toMatch(/^DA:6,1$/m);
  expect(recordOf('decoder.c')).toMatch(/^DA:15,1$[^]*^DA:24,0$/m);
});

test('a changed plugin has the bugs rechecked', async () => {
  await buildPlugin(7);
  const { bugs, fixed } = await json('triage', report.out, '--json');
  expect(kindsOf({ bugs })).toEqual(['memory-leak']);
  expect(fixed).toHaveLength(1);

  await buildPlugin(8);
  const again = await json('./fuzzer', '--runs=1', '--no-minimize', '--json', '--out', report.out);
  expect(overflowIn(again).id).toBe(overflowIn(report).id);
});

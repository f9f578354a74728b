import { beforeAll, expect, test } from '@jest/globals';
import { existsSync, readFileSync } from 'node:fs';
import { harness, useWorkspace } from '../cli/command.js';

const { path, write, cupFuzz, json } = useWorkspace();
const SETTINGS = `
runs: 4000
seed: 1
flags: -I include
targets:
  words:
    sources: fuzz/words.c
    seeds: seeds
  sizes:
    sources: [fuzz/sizes.c]
    flags: [-DLIMIT=7]
    max-len: 5
`;
const CONFIG = ['--config', 'my project/cup-fuzz.yaml'];

beforeAll(() => {
  write('my project/include/word.h', '#define WORD "sesame"');
  write(
    'my project/fuzz/words.c',
    harness('if (size == 6 && !memcmp(data, WORD, 6)) abort();', '#include <word.h>'),
  );
  write('my project/fuzz/sizes.c', harness('if (size == LIMIT) return data[size];'));
  write('my project/seeds/one', 'sesame');
  write('my project/cup-fuzz.yaml', SETTINGS);
});

test('every target is run, with paths from the folder of the settings', async () => {
  const result = await json(...CONFIG, '--json');
  expect(result).toMatchObject({
    exitCode: 1,
    execs: 8000,
    bugs: [{ kind: 'abort', target: 'words' }],
    targets: [
      { name: 'words', execs: 4000 },
      { name: 'sizes', execs: 4000 },
    ],
  });
  expect((await json('triage', ...CONFIG, '--json')).bugs).toEqual(result.bugs);
  expect((await cupFuzz('status', ...CONFIG)).stdout).toMatch(
    /^sizes: not running[^]*^words: not running/m,
  );
  expect(
    (await json('run', 'words', ...CONFIG, '--json', '--input', result.bugs[0].input)).bugs,
  ).toHaveLength(1);
});

test('one is run by its name, and flags override the file', async () => {
  const result = await json(
    'sizes',
    ...CONFIG,
    '--json',
    '--max-len',
    '9',
    '--runs',
    '500',
    '--out',
    'other',
  );
  expect(result).toMatchObject({ execs: 500, bugs: [{ kind: 'heap-buffer-overflow' }] });
  expect([existsSync(path('other/sizes')), existsSync(path('other/words'))]).toEqual([true, false]);
});

test.each([
  ['size', SETTINGS, /neither a file nor a target .* nearest target is sizes/],
  [
    'words',
    SETTINGS.replace('seeds: seeds', 'seeds: [seeds,\n      sedes]'),
    /bad.yaml:9: there is no "sedes"/,
  ],
  ['words', `${SETTINGS}    binary: x`, /bad.yaml:9: give "sizes" either sources: or binary:/],
  ['words', `${SETTINGS}suppress:\n  - reason: all`, /bad.yaml:14: name the bug/],
  ['words', `${SETTINGS}suppress:\n  - kind: memory-lek`, /bad.yaml:14: .*"memory-leak"/],
])('mistake %# is found before anything is built', async (name, settings, cause) => {
  const { stderr, exitCode } = await cupFuzz(
    name,
    '--config',
    write('my project/bad.yaml', settings),
  );
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(cause)]);
});

test('init finds the harnesses, never overwrites, and plain cup-fuzz then runs', async () => {
  expect((await cupFuzz('init', '-Imy project/include', '-DLIMIT=3')).stdout).toContain(
    'with sizes, words',
  );
  expect((await cupFuzz('init')).stderr).toContain('already exists');
  write(
    'cup-fuzz.yaml',
    readFileSync(path('cup-fuzz.yaml'), 'utf8').replace('# time: 8h', 'runs: 3000\nseed: 1'),
  );
  expect((await cupFuzz()).stdout).toMatch(/^sizes, in .* 1 bug\.$[^]*^words, in .* 1 bug\.$/m);
});

// A project that was set up for libFuzzer, built with CC=cup-cc and run by its old commands.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { mkdirSync, readFileSync, readdirSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { harness, useWorkspace } from './command.js';

const { path, write, cupFuzz, json } = useWorkspace();
const BINARY = 'build/fuzzer';

const run = (command, ...args) =>
  execa(command, args, { cwd: path(), env: { CC: projectPath('bin/cup-cc') }, reject: false });
const contentsOf = (folder) =>
  readdirSync(path(folder)).map((name) => readFileSync(path(folder, name), 'latin1'));

beforeAll(async () => {
  write(
    'CMakeLists.txt',
    `cmake_minimum_required(VERSION 3.13)
    project(parser C)
    add_library(parser STATIC parser.c)
    add_executable(fuzzer fuzzer.c)
    target_link_libraries(fuzzer parser -fsanitize=fuzzer)`,
  );
  write(
    'parser.c',
    `volatile int seen;
    void parse(const char *text, unsigned long size) {
      if (size == 0) return;
      if (text[0] == 'a') seen = 1;
      if (text[size - 1] == 'b') seen = 2;
      if (text[0] == '!') seen = text[size];
    }`,
  );
  write('fuzzer.c', harness('parse((char *)data, size);', 'void parse(const char *, size_t);'));
  const flags = '-DCMAKE_C_FLAGS=-O1 -fsanitize=fuzzer-no-link,address';
  expect(await run('cmake', '-B', 'build', flags)).toMatchObject({ exitCode: 0 });
  expect(await run('cmake', '--build', 'build')).toMatchObject({ exitCode: 0 });
  write('crash', '!');
  write('afl/default/fuzzer_stats', '! not an input');
  write('afl/default/queue/id:000000,orig:a', 'a');
  write('afl/default/queue/.state/variable_behavior/id:000000', '! state');
  write('afl/default/crashes/README.txt', '! Command line used to find this crash');
  write('afl/default/crashes/id:000000,sig:06', '!');
});

test('the first folder receives the finds, and the prefix the crash', async () => {
  write('first/mine', 'x');
  write('second/other', 'b');
  mkdirSync(path('artifacts'));
  const flags = ['-runs=20000', '-seed=1', '-max_len=8', '-artifact_prefix=artifacts/'];
  const { bugs, seed } = await json(BINARY, ...flags, 'first', 'second', '--json');
  expect({ seed, bugs }).toMatchObject({ seed: 1, bugs: [{ location: { function: 'parse' } }] });
  const wanted = ['x', expect.stringMatching(/^a/)];
  expect(contentsOf('first')).toEqual(expect.arrayContaining(wanted));
  expect(contentsOf('second')).toEqual(['b']);
  expect(readdirSync(path('artifacts'))).toEqual([expect.stringMatching(/^crash-[\da-f]{40}$/)]);
  expect(contentsOf('artifacts')).toEqual([readFileSync(bugs[0].input, 'latin1')]);
});

test('a file after the binary is replayed', async () => {
  expect(await json(BINARY, 'crash', '--json')).toMatchObject({ execs: 1, exitCode: 1 });
});

test("of AFL++'s folder, fuzzing reads the queue, and run the crashes too", async () => {
  const fuzzed = await json(BINARY, 'afl', '-runs=0', '--out', 'from-afl', '--json');
  expect(fuzzed.bugs).toEqual([]);
  expect(contentsOf('from-afl/corpora')).toContain('a');
  expect(readdirSync(path('afl'))).toEqual(['default']);
  const replay = (folder) => json('run', BINARY, folder, '--json');
  expect(await replay('afl')).toMatchObject({ execs: 2, bugs: [{ hits: 1 }] });
  expect(await replay('afl/default/crashes')).toMatchObject({ execs: 1 });
});

test('by itself the binary replays files and folders', async () => {
  const passed = await run(path(BINARY), '-runs=0', 'afl/default/queue/');
  expect(passed).toMatchObject({ exitCode: 0, stderr: expect.stringContaining('orig:a') });
  const crashed = await run(path(BINARY), '-timeout=5', 'afl/default/queue', 'crash');
  expect(crashed.stderr).toMatch(/running crash\ncup: heap-buffer-overflow/);
});

test('merge keeps a minimal set, adds to what is there, and removes nothing', async () => {
  const inputs = ['a', 'aaa', 'b', 'ab', 'abbb', 'x', 'xx', '!'];
  for (const input of inputs) write(`many/${input}`, input);
  const merged = await json('merge', BINARY, '--corpus', 'many', '--out', 'few/new', '--json');
  expect(merged).toMatchObject({
    inputs: 8,
    exitCode: 1,
    failures: [{ input: 'many/!', kind: 'heap-buffer-overflow' }],
  });
  expect(contentsOf('few/new').sort()).toEqual(['a', 'b']);
  expect(contentsOf('many').sort()).toEqual(inputs.sort());

  write('held/long', 'aaaaaaaa');
  await cupFuzz(BINARY, '-merge=1', 'held', 'many');
  expect(contentsOf('held').sort()).toEqual(['aaaaaaaa', 'b']);
});

test.each([
  ['merge build/fuzzer afl/default/queue', /Name the inputs with --corpus/],
  ['merge build/fuzzer --corpus afl/default/queue --out afl/default/queue/', /cannot shrink/],
  ['merge build/fuzzer crash --out afl', /output folder/],
  ['merge build/fuzzer afl --out crash', /crash is a file/],
  ['coverage build/fuzzer afl --html nowhere/page.html', /Cannot write to nowhere/],
  ['build/fuzzer -artifact_prefix=nowhere/', /Cannot write artifacts to nowhere/],
  ['build/fuzzer --ubsan', /already built, so --ubsan/],
  ['build/fuzzer --pty', /--pty is for a `main` program/],
])('cup-fuzz %s exits 2 with the cause', async (line, cause) => {
  const ended = await cupFuzz(...line.split(' '));
  expect(ended).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(cause) });
});

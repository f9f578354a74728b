// --fail-allocations, from the search to every way of replaying what it finds.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { cpSync, readFileSync } from 'node:fs';
import { projectPath } from '../../driver/os/project.js';
import { kindsOf, useWorkspace } from '../cli/command.js';

const { path, write, cupFuzz, json, fuzz } = useWorkspace();
const SOURCE = readFileSync(projectPath('tests/fuzz/allocations.c'), 'utf8');
const CRASHES = ['abort', 'double-free', 'null-dereference'];

let campaign;
const bugOf = (wanted: string) => campaign.bugs.find(({ kind }) => kind === wanted);

beforeAll(async () => {
  for (const letter of 'LNDRAG') write(`seeds/${letter}`, `${letter}-----`);
  await execa(
    projectPath('bin/cup-cc'),
    ['-O1', '-g', '-fsanitize=fuzzer', write('paths.c', SOURCE), '-o', 'paths'],
    { cwd: path() },
  );
  campaign = await fuzz('./paths', 9000, '--fail-allocations', '--corpus=seeds', '--no-minimize');
});

test('each error path is tried, and giving up is no bug', () => {
  const found = campaign.bugs.map(({ kind, failedAllocation: { size, stack }, reproduces }) => [
    stack.find((frame) => frame.function !== 'get_buffer').function,
    kind,
    size,
    reproduces,
  ]);
  expect(found.sort()).toEqual([
    ['asserts', 'abort', 18, 'always'],
    ['does_not_check', 'null-dereference', 13, 'always'],
    ['frees_twice', 'double-free', 15, 'always'],
    ['leaks', 'memory-leak', 12, 'always'],
    ['loses_in_realloc', 'memory-leak', 17, 'always'],
  ]);
});

test('without the option nothing fails, and the corpus has the same edges', async () => {
  const plain = await fuzz('./paths', 9000, '--corpus=seeds');
  expect(plain).toMatchObject({ bugs: [], edges: campaign.edges });
});

test('the printed command, a copy of the input and the binary alone all replay a bug', async () => {
  const { id, input, command, failedAllocation } = bugOf('double-free');
  const printed = await execa('sh', ['-c', `${command} --json`], { cwd: path(), reject: false });
  expect(JSON.parse(printed.stdout).bugs).toMatchObject([{ id, failedAllocation }]);

  write('copy', readFileSync(input));
  const searched = await json('run', './paths', 'copy', '--fail-allocations', '--json');
  expect(searched.bugs).toMatchObject([{ id, failedAllocation }]);

  const alone = (env) => execa(path('paths'), [input], { env, reject: false });
  expect((await alone({})).exitCode).toBe(0);
  const failing = await alone({ CUP_FAIL_ALLOCATION: String(failedAllocation.number) });
  expect(failing.stderr).toContain('double-free');
  expect((await alone({ CUP_FAIL_ALLOCATION: 'third' })).stderr).toContain('must be the number');
});

test('every format shows the allocation, and so does a saved log', async () => {
  const { log, failedAllocation } = bugOf('null-dereference');
  for (const format of ['text', 'markdown', 'html', 'sarif']) {
    const { stdout } = await cupFuzz('triage', campaign.out, `--format=${format}`);
    expect(stdout).toMatch(/of 13 bytes, was made to fail at [^]*Failed allocation[^]*get_buffer/);
  }
  expect((await json('triage', log, '--json')).bugs).toMatchObject([{ failedAllocation }]);
});

test('minimising follows the allocation as its number changes', async () => {
  write('long', 'D-----');
  const { bugs } = await json(
    'minimize',
    './paths',
    '--input=long',
    '--fail-allocations',
    '--json',
  );
  expect(readFileSync(path('long.min'), 'utf8')).toBe('D');
  expect(bugs).toMatchObject([{ kind: 'double-free', failedAllocation: { number: 7, size: 15 } }]);
});

test('a recheck finds the allocation again after a change, and tells a fix', async () => {
  const changed = SOURCE.replace(
    '  sets_up_once();',
    '  sets_up_once(), free(get_buffer(2));',
  ).replace('text[1] = 1;', 'if (text) text[1] = 1;');
  cpSync(campaign.out, path('later'), { recursive: true });
  const { bugs, fixed } = await json(
    write('paths.c', changed),
    '-O1',
    '--out=later',
    '--no-minimize',
    '--runs=0',
    '--json',
  );
  expect(fixed).toMatchObject([{ id: bugOf('null-dereference').id }]);
  expect(bugs).toHaveLength(4);
  expect(bugs.find(({ kind }) => kind === 'double-free')).toMatchObject({
    command: expect.stringContaining('--fail-allocations'),
    failedAllocation: { number: bugOf('double-free').failedAllocation.number + 1 },
  });
});

test('a `main` program', async () => {
  const flags = ['-DPROGRAM', '--fail-allocations', '--corpus=seeds', '--no-minimize'];
  expect(kindsOf(await fuzz(write('program.c', SOURCE), 5000, ...flags))).toEqual(CRASHES);
});

test('`new` throws, and its nothrow form gives null', async () => {
  const source = `#include <new>
    static int *volatile sink;
    extern "C" int LLVMFuzzerTestOneInput(const char *, unsigned long) {
      delete (sink = new int); // Not catching the exception is giving up.
      try {
        delete[] (sink = new int[2]);
      } catch (const std::bad_alloc &) {
        __builtin_trap();
      }
      sink = new (std::nothrow) int[3];
      *sink = 1;
      delete[] sink;
      return 0;
    }`;
  const { bugs } = await fuzz(
    write('new.cpp', source),
    5000,
    '--fail-allocations',
    '--no-minimize',
  );
  expect(bugs.map(({ failedAllocation }) => failedAllocation.size).sort()).toEqual([12, 8]);
});

import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync, readdirSync } from 'node:fs';
import { loadCrashSets } from '../../bench/ground-truth.js';
import * as api from '../../driver/index.js';
import { projectPath } from '../../driver/os/project.js';
import { harness, kindsOf, useWorkspace } from '../cli/command.js';
import { useCluster } from '../cluster/cluster.js';
import { ALL_CASES, SEEDS, SOURCE, USE, casesOf, commentAt } from './uses.js';

delete process.env.CUP_CHECK_UNINITIALIZED;
const { path, write, fuzz, json, cupFuzz } = useWorkspace();
const { redis, start, worker } = useCluster(path);
const QUICK = ['--no-minimize', '--no-blockers'];
const BOTH = ['--msan-binary=second', '--corpus=seeds', ...QUICK];

const compile = (...args: string[]) => execa(projectPath('bin/cup-cc'), args, { cwd: path() });
const bugAt = ({ bugs }, name: string) => bugs.find((bug) => commentAt(bug.location) === name);

beforeAll(async () => {
  for (const seed of SEEDS) write(`seeds/${seed}`, seed);
  // What is left on the stack would otherwise decide one of the fast build's branches.
  await compile(
    '-O2',
    '-g',
    '-ftrivial-auto-var-init=zero',
    '-fsanitize=fuzzer',
    SOURCE,
    '-o',
    'fast',
  );
  await compile('-O2', '-g', '-fsanitize=fuzzer,memory', SOURCE, '-o', 'second');
}, 900_000);

test('a seed repeats the check, and the check does not change the loop', async () => {
  const summary = ({ out, execs, edges }) => [execs, edges, readdirSync(`${out}/corpora`)];
  const uses = ({ bugs }) => bugs.map(({ id, hits }) => `${id} ${hits}`).sort();
  const [one, other] = [await fuzz('fast', 200_000, ...BOTH), await fuzz('fast', 200_000, ...BOTH)];
  expect(casesOf(one)).toEqual(ALL_CASES);
  expect([other.uninitialized, uses(other)]).toEqual([one.uninitialized, uses(one)]);
  const off = await fuzz('fast', 200_000, ...BOTH, '--no-check-uninitialized');
  expect(summary(off)).toEqual(summary(one));
  expect(kindsOf(off)).not.toContain(USE);
  expect(off.uninitialized).toBeUndefined();
});

test('several jobs, the settings and the API name a second build', async () => {
  write('project/cup-fuzz.yaml', 'targets: { one: { binary: ../fast, msan-binary: ../second } }');
  const flags = ['--config=project/cup-fuzz.yaml', '--corpus=seeds', '--jobs=2', ...QUICK];
  expect(casesOf(await fuzz('one', 100_000, ...flags))).toEqual(ALL_CASES);
  const options = { binary: path('fast'), msanBinary: path('second'), out: path('api') };
  expect(casesOf(await api.fuzz({ ...options, runs: 1 }))).toMatchObject({ frequent: USE });
});

test('each of several targets gets its second build', async () => {
  write('two/clean.c', harness(''));
  write('two/dirty.c', harness('int *volatile p = malloc(4); if (*p == 7) abort(); free(p);'));
  write(
    'two/cup-fuzz.yaml',
    'targets: { clean: { sources: clean.c }, dirty: { sources: dirty.c } }',
  );
  expect(await json('--config=two/cup-fuzz.yaml', '--runs=100', '--json', ...QUICK)).toMatchObject({
    bugs: [{ kind: USE, target: 'dirty' }],
    uninitialized: { status: 'on' },
    warnings: [],
  });
});

test('a second build is fuzzed and run by itself, with a warning', async () => {
  const result = await fuzz('second', 2000, '--corpus=seeds/V-', ...QUICK);
  expect(casesOf(result)).toMatchObject({ frequent: USE, variable: USE });
  expect(result.warnings).toContainEqual(expect.stringMatching(/^Overflows.* were not looked for/));
  expect(casesOf(await json('run', 'second', '--json'))).toEqual({ frequent: USE });
});

test('a binary without a second build is said not to be checked, and a wrong one is refused', async () => {
  expect((await cupFuzz('fast', '--runs=10', ...QUICK)).stderr).toMatch(
    /not checked.*--msan-binary/,
  );
  expect(await cupFuzz('fast', '--msan-binary=fast')).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('-fsanitize=fuzzer,memory'),
  });
});

test('a use is minimised, reproduced, suppressed and rechecked', async () => {
  write('long-seeds/V', 'V, and much that does not matter');
  write('long-seeds/P', Uint8Array.of(80, 255));
  const source = write('copy.c', readFileSync(SOURCE));
  const flags = ['--corpus=long-seeds', '--runs=3', '--out=kept', '--json'];
  const first = await json(source, ...flags);
  const variable = bugAt(first, 'variable');
  expect(readFileSync(variable.input, 'latin1')).toMatch(/^V.$/s);
  // This use comes after the frequent one, and its command must still show it.
  const replayed = await execa('sh', ['-c', variable.command], { cwd: path(), reject: false });
  expect(replayed).toMatchObject({ exitCode: 1, stdout: expect.stringContaining(variable.id) });
  expect((await json('triage', variable.log, '--json')).bugs).toMatchObject([{ id: variable.id }]);

  write('known.yaml', `suppress: [{ id: ${variable.id} }]`);
  write(source, readFileSync(SOURCE, 'utf8').replace('#ifdef FIXED', '#ifndef FIXED'));
  const blind = await json(source, ...flags, '--no-check-uninitialized');
  expect(blind).toMatchObject({ fixed: [], warnings: [expect.stringContaining('not replayed')] });
  const resumed = await json(source, ...flags, '--config=known.yaml');
  expect(resumed).toMatchObject({
    bugs: [{ id: bugAt(first, 'same path').id }],
    fixed: [{ id: bugAt(first, 'frequent').id }],
    suppressed: [{ id: variable.id }],
  });
  write(source, readFileSync(SOURCE));
  expect(bugAt(await json('triage', 'kept', '--json'), 'frequent').status).toBe('back');
});

test('run files a crash under its cause, and an unrelated overflow as itself', async () => {
  const inputs = ['W-', 'U-', 'R-'].flatMap((name) => ['--input', `seeds/${name}`]);
  expect(casesOf(await json('run', 'fast', '--msan-binary=second', ...inputs, '--json'))).toEqual({
    wild: USE,
    'unrelated overflow': 'heap-buffer-overflow',
    'over-read': 'heap-buffer-overflow',
  });
});

test('a real overflow is not hidden by an uninitialised index at the same place', async () => {
  const source = harness(
    `unsigned char *volatile index = malloc(1);
    if (size && *data == 'X') *index = 9;
    if (size && (*data == 'X' || *data == 'U')) table[*index] = 1;
    free(index);`,
    'char table[8];',
  );
  for (const seed of ['U', 'X-']) write(`index-seeds/${seed}`, seed);
  const result = await fuzz(write('index.c', source), 100, '--corpus=index-seeds', ...QUICK);
  expect(kindsOf(result)).toEqual(['global-buffer-overflow', USE]);
  const overflow = result.bugs.find(({ kind }) => kind !== USE);
  expect(overflow.capability.offset).toBe(9);
});

test('uses are found in a main program, and while a harness initialises itself', async () => {
  const use = 'int *volatile p = malloc(4); if (*p == 7) puts("");';
  const main = `#include <stdio.h>\n#include <stdlib.h>\nint main(void) { if (getchar() == 'U') { ${use} } }`;
  expect(kindsOf(await fuzz(write('main.c', main), 3000, ...QUICK))).toEqual([USE]);
  const early = harness('', `int LLVMFuzzerInitialize(int *c, char ***v) { ${use} return 0; }`);
  expect(kindsOf(await fuzz(write('early.c', early), 10, ...QUICK))).toEqual([USE]);
});

test('a second build that fails gives a warning, and the campaign goes on', async () => {
  const refusal = '#if __has_feature(memory_sanitizer)\n#error not this one\n#endif';
  const source = write('refuses.c', harness('if (size && *data == 1) abort();', refusal));
  const result = await fuzz(source, 5000, ...QUICK);
  expect(result).toMatchObject({
    bugs: [{ kind: 'abort' }],
    uninitialized: { status: 'failed' },
    warnings: [expect.stringMatching(/were not looked for.*not this one/s)],
  });
});

test('a run that is stopped before its second build is ready says so', async () => {
  await execa('mkfifo', [path('never.h')]);
  const wait = '#if __has_feature(memory_sanitizer)\n#include "never.h"\n#endif';
  const run = start([write('waits.c', harness('', wait)), '--runs=1000', ...QUICK]);
  await run.says(/Waiting for the second build/);
  run.kill('SIGINT');
  expect((await run.ended).stdout).toMatch(
    /1,000 execs.*uninitialised memory not checked, 0 bugs.*Warning: Uses/s,
  );
});

test('a worker runs the second build on its mutants', async () => {
  const { url } = await redis();
  await worker('one', url);
  const flags = ['--cluster', url, '--jobs=0', '--json', ...QUICK];
  write('same-path/P', 'P-');
  const found = start(['fast', '--msan-binary=second', '--corpus=same-path', ...flags]);
  await found.says(/in same_path/);
  found.kill('SIGINT');
  const result = JSON.parse((await found.ended).stdout);
  expect(result.uninitialized.execs).toBeGreaterThan(result.corpusSize + 100);
});

test("stb_image's unfilled Huffman table is one report", async () => {
  const { source, flags } = loadCrashSets().find(({ name }) => name === 'stb')!;
  const inputs = projectPath('crashes/stb/huffman-table');
  // This stands for what earlier inputs leave on the heap, and makes the fast build crash.
  const env = { ASAN_OPTIONS: 'malloc_fill_byte=255:max_malloc_fill_size=32768' };
  const { ended } = start(['run', source, ...(await flags()), '--input', inputs, '--json'], env);
  expect(JSON.parse((await ended).stdout).bugs).toMatchObject([
    {
      kind: USE,
      hits: readdirSync(inputs).length,
      consequences: [{ kind: 'intra-object-overflow' }],
      others: [{ consequences: [{ kind: 'global-buffer-overflow' }] }],
    },
  ]);
});

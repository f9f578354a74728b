// The flags, dictionaries and crash folders of libFuzzer, AFL++ and honggfuzz, end to end.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { existsSync, readFileSync } from 'node:fs';
import { listCorpus } from '../../driver/corpus/layouts.js';
import { sha1 } from '../../driver/os/hash.js';
import { projectPath } from '../../driver/os/project.js';
import { harness, kindsOf, useWorkspace } from './command.js';

const { path, write, cupFuzz, json, fuzz } = useWorkspace();
const SOURCE = harness(
  `for (size_t i = 0; i < size; i++)
    if (data[i] > '~' || (data[i] < ' ' && (data[i] < '\\t' || data[i] > '\\r'))) abort();
  if (size == 40 && data[39] == '!') return data[size];`,
  `#ifdef MUTATOR
  size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed) {
    return *data = seed, 1;
  }
  #endif`,
);
const OVERFLOW = '!'.repeat(40);

beforeAll(() =>
  execa(projectPath('bin/cup-cc'), ['-g', '-fsanitize=fuzzer', write('t.c', SOURCE), '-o', 't'], {
    cwd: path(),
  }),
);

test("-only_ascii=1 holds for our mutators and for the target's", async () => {
  expect(kindsOf(await fuzz('./t', 500, '--no-minimize'))).toContain('abort');
  expect(kindsOf(await fuzz('./t', 20000, '-only_ascii=1'))).not.toContain('abort');
  const dictionary = write('words', '"word"\n"\\r\\n"\n');
  expect(await fuzz('t.c', 2000, '-DMUTATOR', '--only-ascii', '--dict', dictionary)).toMatchObject({
    bugs: [],
    warnings: expect.arrayContaining([
      expect.stringMatching(/^words:2: .*unknown escape/),
      expect.stringContaining('The dictionary is not used'),
    ]),
  });
});

test('-seed_inputs=@file names the seeds, and -create_missing_dirs=1 makes folders', async () => {
  const list = write('list', `${write('one', 'fine')},${write('two', OVERFLOW)}\n`);
  const flags = [`-seed_inputs=@${list}`, '-create_missing_dirs=1', '-artifact_prefix=new/bugs/'];
  const result = await json('./t', 'new/corpus', '-runs=0', ...flags, '--no-minimize', '--json');
  expect(kindsOf(result)).toEqual(['heap-buffer-overflow']);
  const made = ['new/corpus', `new/bugs/crash-${sha1(Buffer.from(OVERFLOW))}`];
  expect(made.filter((name) => !existsSync(path(name)))).toEqual([]);
});

test('-minimize_crash=1 writes where libFuzzer does, within its budget', async () => {
  const input = Buffer.from(`${'text '.repeat(50)}\x01${'more '.repeat(50)}`);
  const crash = write('crash', input);
  await cupFuzz('./t', '-minimize_crash=1', '-max_total_time=60', crash);
  expect([...readFileSync(path(`minimized-from-${sha1(input)}`))]).toEqual([1]);
  await cupFuzz('./t', '-minimize_crash=1', '-runs=1', '-exact_artifact_path=partly', crash);
  expect(readFileSync(path('partly')).length).toBeGreaterThan(1);
});

test('options for fuzzing are named when a file is only replayed', async () => {
  const { stderr } = await cupFuzz('./t', '-runs=100', write('file', 'fine'));
  expect(stderr).toContain('Ignoring --runs: file is a file');
});

test("AFL++'s crashes that are named by their hash are triaged, and honggfuzz's", async () => {
  for (const name of ['queue/seed', 'fuzzer_stats', 'crashes/README.txt'])
    write(`afl/default/${name}`, '\x01');
  write(`afl/default/crashes/${sha1(Buffer.from(OVERFLOW))}`, OVERFLOW);
  for (const name of ['HONGGFUZZ.REPORT.TXT', 'in/0a.00000001.honggfuzz.cov'])
    write(`hf/${name}`, '\x01');
  write('hf/SIGSEGV.PC.55.STACK.1a.CODE.1.ADDR.0.INSTR.mov.fuzz', OVERFLOW);
  for (const folder of ['afl', 'hf']) {
    const result = await json('triage', folder, './t', '--no-minimize', '--json');
    expect([kindsOf(result), result.execs]).toEqual([['heap-buffer-overflow'], 1]);
  }
  expect(listCorpus(path('hf'))).toEqual([path('hf/in/0a.00000001.honggfuzz.cov')]);
});

test("a SARIF result without a line of the user's code still has a place and a fingerprint", async () => {
  await execa('llvm-objcopy-19', ['--strip-debug', 't', 'stripped'], { cwd: path() });
  write('found/crash', OVERFLOW);
  const { stdout } = await cupFuzz('triage', 'found', './stripped', '--format=sarif');
  const physicalLocation = { artifactLocation: { uri: 'stripped' }, region: { startLine: 1 } };
  expect(JSON.parse(stdout).runs[0].results).toMatchObject([
    {
      locations: [{ physicalLocation }],
      partialFingerprints: { primaryLocationLineHash: expect.stringMatching(/^[\da-f]{16}:1$/) },
    },
  ]);
});

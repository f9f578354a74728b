import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { unpackZip } from '../../driver/corpus/zip.js';
import { UserError } from '../../driver/os/errors.js';
import { projectPath } from '../../driver/os/project.js';
import { NO_SETTINGS, makePlan } from '../../driver/settings/plans.js';
import { harness, kindsOf, useWorkspace } from './command.js';

const { path, write, cupFuzz, fuzz } = useWorkspace();
const SEEDS = { 'seeds/deep/packed': 'x'.repeat(200), 'seeds/stored': 'abc', 'seeds/empty': '' };
// Only the hash of the word is in the program, so only a dictionary can supply it.
const SOURCE = harness(`uint64_t hash = 0;
  for (size_t i = 0; i < size && i < 8; i++) hash = hash * 1000003 + data[i];
  if (hash == ${[...Buffer.from('password')].reduce((hash, byte) => BigInt.asUintN(64, hash * 1000003n + BigInt(byte)), 0n)}u) abort();
  static void *volatile sink;
  if (size == 200) sink = malloc(4), sink = 0;`);

beforeAll(async () => {
  write('harness.c', SOURCE);
  for (const [name, text] of Object.entries(SEEDS)) write(name, text);
  const build = '"$0" -fsanitize=fuzzer harness.c -o fuzzer; python3 -m zipfile -c seeds.zip seeds';
  await execa('sh', ['-ec', build, projectPath('bin/cup-cc')], { cwd: path() });
});

function binaryWith(folder: string, files: Record<string, string | Buffer>) {
  for (const [name, contents] of Object.entries(files)) write(`${folder}/${name}`, contents);
  copyFileSync(path('fuzzer'), path(folder, 'f'));
  return path(folder, 'f');
}

test('the seeds and the dictionary beside a binary are used', async () => {
  const zip = readFileSync(path('seeds.zip'));
  const binary = binaryWith('all', { 'f_seed_corpus.zip': zip, 'f.dict': '"password"' });
  expect(kindsOf(await fuzz(binary, 0, '--no-minimize'))).toEqual(['memory-leak']);
  const found = await fuzz(binary, 50_000, '--no-minimize', '--no-detect-leaks', '--stop-on-crash');
  expect(kindsOf(found)).toEqual(['abort']);
});

test('NAME.options names a dictionary and sets sanitizer options', async () => {
  const binary = binaryWith('named', {
    'f.options': '[libfuzzer]\ndict = words\nclose_fd_mask = 3\n[asan]\ndetect_leaks = 0\n',
    words: '"word"',
  });
  const { stderr, exitCode } = await cupFuzz(binary, '--runs=10', '--corpus=seeds');
  expect(stderr).toMatch(/Using named\/f.options, named\/words\.\nIgnoring .*: close_fd_mask\./);
  expect(exitCode).toBe(0);
});

test('flags override NAME.options', async () => {
  const text = '# limits\r\n[libfuzzer]\r\nmax_len=9\r\ntimeout: 25\r\nrss_limit_mb = 0\r\n';
  const operands = [binaryWith('limits', { 'f.options': text })];
  expect(await makePlan(NO_SETTINGS, { operands, timeout: 1 })).toMatchObject({
    maxLen: 9,
    timeout: 1,
    memoryLimit: 0,
  });
});

test.each([
  ['max_len = 9', /f\.options:1: expected \[section\]/],
  ['[libfuzzer]\nmax_len = long', /f\.options: max_len is long\. Give a whole number/],
  ['[libfuzzer]\nmax_len = -4', /max_len is -4\. Give a whole number from 1/],
])('%j is refused', async (text, message) => {
  const operands = [binaryWith('bad', { 'f.options': text })];
  await expect(makePlan(NO_SETTINGS, { operands })).rejects.toThrow(message);
});

test('an archive gives its files, and a damaged one gives files or a clear error', () => {
  mkdirSync(path('unpacked'));
  const unpack = (name: string) => unpackZip(path(name), path('unpacked'));
  const texts = unpack('seeds.zip').map((file) => readFileSync(file, 'utf8'));
  expect(texts.sort()).toEqual(Object.values(SEEDS).sort());
  const zip = readFileSync(path('seeds.zip'));
  expect(() => unpack(write('cut.zip', zip.subarray(0, 99)))).toThrow(/not a whole zip archive/);
  const damage = fc.property(fc.nat(zip.length - 1), fc.nat(255), (index, byte) => {
    write('damaged.zip', Buffer.from(zip).fill(byte, index, index + 1));
    try {
      return unpack('damaged.zip').every((file) => file.startsWith(path('unpacked/')));
    } catch (error) {
      return error instanceof UserError;
    }
  });
  fc.assert(damage, { seed: 1, numRuns: 300 });
});

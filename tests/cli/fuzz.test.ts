import { beforeAll, describe, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { example, harness, useWorkspace } from './command.js';

const { path, write, cupFuzz, json, fuzz } = useWorkspace();
const RUNS = 30_000;

function lineOf(file: string, marker: string) {
  return (
    readFileSync(file, 'utf8')
      .split('\n')
      .findIndex((line) => line.includes(marker)) + 1
  );
}

const corpusOf = ({ out }) => readdirSync(join(out, 'corpora'));
const idsOf = ({ bugs }) => bugs.map(({ id }) => id).sort();

describe('a harness with four bugs', () => {
  const source = example('four-bugs.c');
  let result;
  let binary: string;
  beforeAll(async () => {
    result = await fuzz(source, RUNS);
    binary = join(result.out, 'build/target');
  });

  test('yields exactly those four, in the JSON of the contract', () => {
    const bug = (kind, name, type, bytes, region, offset, size) => ({
      id: expect.any(String),
      kind,
      hits: expect.any(Number),
      input: expect.stringContaining(join(result.out, 'crashes')),
      firstSeenSeconds: expect.any(Number),
      access: { type, size: bytes },
      capability: { id: expect.any(Number), offset, size, region },
      location: { file: source, line: lineOf(source, `// ${kind}`), function: name },
    });
    expect(result.bugs.toSorted((a, b) => a.kind.localeCompare(b.kind))).toMatchObject([
      bug('global-buffer-overflow', 'read_colour', 'write', 4, 'global', 32, 32),
      bug('heap-buffer-overflow', 'read_name', 'write', 1, 'heap', 16, 16),
      bug('heap-use-after-free', 'read_session', 'read', 4, 'heap', 4, 40),
      bug('stack-buffer-overflow', 'read_path', 'write', 1, 'stack', 24, 24),
    ]);
    expect(result).toMatchObject({ exitCode: 1, execs: RUNS, corpusSize: corpusOf(result).length });
    for (const field of ['execsPerSecond', 'edges', 'elapsedSeconds']) {
      expect(result[field]).toBeGreaterThan(0);
    }
  });

  test('leaves an input, a log and a report for each', () => {
    const top = ['.lock', 'build', 'campaign.json', 'corpora', 'crashes', 'report.html'];
    expect(readdirSync(result.out)).toEqual(top);
    for (const { id } of result.bugs) {
      const files = readdirSync(join(result.out, 'crashes', id));
      expect(files).toEqual(
        expect.arrayContaining(['bug.json', 'input', 'log.jsonl', 'report.txt']),
      );
    }
  });

  test('gives the same corpus and bugs for the same seed, and not for another', async () => {
    const bugsOf = ({ bugs }) => bugs.map((bug) => [bug.id, bug.hits, bug.minimizedFrom]);
    const again = await fuzz(source, RUNS);
    expect(corpusOf(again)).toEqual(corpusOf(result));
    expect(bugsOf(again)).toEqual(bugsOf(result));
    expect(corpusOf(await fuzz(binary, 3000, '--seed', '2'))).not.toEqual(corpusOf(result));
  });

  test('stops at the first with --stop-on-crash', async () => {
    const { bugs, execs } = await fuzz(binary, RUNS, '--stop-on-crash');
    expect(bugs).toMatchObject([{ id: result.bugs[0].id, hits: 1 }]);
    expect(execs).toBeLessThan(RUNS);
  });

  test('shares the budget among jobs, and reports each bug once', async () => {
    const parallel = await fuzz(binary, RUNS + 1, '--jobs', '2');
    expect(parallel.execs).toBe(RUNS + 1);
    expect(new Set(idsOf(parallel)).size).toBe(parallel.bugs.length);
    expect(idsOf(result)).toEqual(expect.arrayContaining(idsOf(parallel)));
    expect(parallel.bugs.length).toBeGreaterThan(0);
  });

  test('is reported again by triage', async () => {
    expect((await json('triage', result.out, '--format', 'json')).bugs).toEqual(result.bugs);
    const { stdout, exitCode } = await cupFuzz('triage', result.out);
    expect(stdout).toContain('write of 1 byte at offset 16 of a 16-byte heap object');
    expect(stdout).toContain('4 bugs in 30,000 execs.');
    expect(exitCode).toBe(1);
  });

  test('is replayed by the command in a report, and by the binary alone', async () => {
    const [{ id, kind, input }] = result.bugs;
    const report = readFileSync(join(input, '../report.txt'), 'utf8');
    const replay = await execa('sh', ['-c', /Reproduce: +(.*)/.exec(report)![1]], {
      reject: false,
    });
    expect(replay).toMatchObject({ exitCode: 1, stdout: expect.stringContaining(id) });
    const alone = await execa(binary, [input], { reject: false });
    expect(alone).toMatchObject({ isTerminated: true, stderr: expect.stringContaining(kind) });
  });

  test('is deduplicated by run, which finds nothing in the corpus', async () => {
    const inputs = [...result.bugs, result.bugs[0]].flatMap(({ input }) => ['--input', input]);
    const replayed = await json('run', binary, '--json', ...inputs);
    expect(idsOf(replayed)).toEqual(idsOf(result));
    expect(replayed.bugs.map(({ hits }) => hits)).toEqual([2, 1, 1, 1]);
    const corpus = await json('run', binary, '--json', '--input', join(result.out, 'corpora'));
    expect(corpus).toMatchObject({ exitCode: 0, bugs: [], execs: result.corpusSize });
  });

  test('keeps its corpus, bugs and count when run again on the same folder', async () => {
    const first = await fuzz(binary, 5000);
    const before = corpusOf(first);
    const second = await json(binary, '--json', '--runs', '500', '--out', first.out);
    expect(second.execs).toBe(5500);
    expect(corpusOf(first)).toEqual(expect.arrayContaining(before));
    expect(first.bugs.length).toBeGreaterThan(0);
    expect(idsOf(second)).toEqual(expect.arrayContaining(idsOf(first)));
  });
});

describe('an overflow inside libc is caught there, and blamed on the caller', () => {
  const innermostFrame = ({ input }) =>
    JSON.parse(readFileSync(join(input, '../bug.json'), 'utf8')).bug.stack[0];
  const seeds = ['--corpus', projectPath('corpora/greeting')];

  test.each([
    ['standard input', []],
    ['an @@ file', ['--', '@@']],
  ])('sprintf, in a program that reads %s', async (_, args) => {
    const source = example('greeting.c');
    const { bugs } = await fuzz(source, 20_000, '--stop-on-crash', ...seeds, ...args);
    const location = { line: lineOf(source, 'sprintf(greeting'), function: 'greet' };
    expect(bugs).toMatchObject([
      { kind: 'stack-buffer-overflow', capability: { size: 32 }, location },
    ]);
    expect(innermostFrame(bugs[0]).user).toBe(false);
  });

  test('wcscpy, in a harness', async () => {
    const source = harness(`
      wchar_t *from = calloc(size + 1, sizeof *from), *volatile to = malloc(8 * sizeof *to);
      for (size_t i = 0; i < size; i++) from[i] = data[i];
      wcscpy(to, from);
      free(from), free(to);`);
    const { bugs } = await fuzz(write('wide.c', source), 2000);
    expect(bugs).toMatchObject([
      { kind: 'heap-buffer-overflow', capability: { size: 32 }, location: { line: 4 } },
    ]);
    expect(innermostFrame(bugs[0]).user).toBe(false);
  });
});

describe('a target whose bug is behind a hash', () => {
  const binary = () => path('cup-out/hashed/build/target');
  // The bits are mixed well, or the loop could climb towards the hash.
  const hash = [...Buffer.from('xyzzy')].reduce((state, byte) => {
    const product = BigInt.asUintN(64, (state ^ BigInt(byte)) * 0x9e3779b97f4a7c15n);
    return product ^ (product >> 29n);
  }, 0n);
  const source = harness(`
    uint64_t hash = 0;
    for (size_t i = 0; i < size; i++) hash = (hash ^ data[i]) * 0x9e3779b97f4a7c15, hash ^= hash >> 29;
    if (size == LENGTH && hash == HASH) abort();`);
  let plain;
  beforeAll(async () => {
    write('include/length.h', '#define LENGTH 5');
    write('hashed.c', `#include <length.h>\n${source}`);
    plain = await cupFuzz('hashed.c', '-I', 'include', `-DHASH=${hash}U`, '-O1', '--time', '0.3');
  });

  test('is built with the flags, fuzzed for --time, and found clean', () => {
    expect(plain).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('0 bugs') });
  });

  test('falls to --dict', async () => {
    const { bugs } = await fuzz(binary(), 20_000, '--dict', write('words.dict', '"xyzzy"'));
    expect(bugs).toMatchObject([{ kind: 'abort' }]);
  });

  test('falls to a seed that --max-len cuts, and no input is longer', async () => {
    write('seeds/nested/one', 'xyzzy and more');
    const result = await fuzz(binary(), 2000, '--corpus', 'seeds', '--max-len', '5');
    expect(result.bugs).toMatchObject([{ kind: 'abort' }]);
    const sizes = corpusOf(result).map((n) => readFileSync(join(result.out, 'corpora', n)).length);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(5);
    expect(readdirSync(path('seeds/nested'))).toEqual(['one']);
  });
});

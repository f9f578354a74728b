import { beforeAll, expect, test } from '@jest/globals';
import { harness, useWorkspace } from './command.js';

const { write, cupFuzz } = useWorkspace();

beforeAll(() => {
  write('fine.c', harness(''));
  write('broken.c', 'int main(void) { return undeclared; }');
  write('library.c', 'int twice(int x) { return 2 * x; }');
  write('bad.dict', '# words\nbare');
  write('future/campaign.json', '{ "format": 99 }');
  write('damaged/campaign.json', '{ "form');
  write(
    'stillborn.c',
    harness('', 'int LLVMFuzzerInitialize() { fputs("no \\33[2Jconfig", stderr); exit(1); }'),
  );
});

test.each([
  ['', /Usage: cup-fuzz/],
  ['missing.c', /Cannot read missing.c: no such file/],
  ['future', /future is a folder/],
  ['broken.c', /broken.c:1:25: .*error: .*undeclared identifier/],
  ['library.c', /LLVMFuzzerTestOneInput/],
  ['stillborn.c', /ended before its first input[^]*no \\x1b\[2Jconfig/],
  ['/bin/true', /not built by cup-cc/],
  ['/bin/true fine.c', /already built/],
  ['fine.c --frobnicate', /unknown option '--frobnicate'/],
  ['fine.c --time soon', /Give a time/],
  ['fine.c --jobs 0', /from 1 to/],
  ['fine.c --corpus nowhere', /Cannot read nowhere/],
  ['fine.c --dict bad.dict', /bad.dict:2: expected/],
  ['fine.c --out fine.c/out', /Cannot write to .*fine.c\/out: not a directory.*--out/],
  ['fine.c --out /proc/out', /Cannot write to \/proc\/out/],
  ['fine.c --out future', /has format 99/],
  ['run fine.c --input nowhere', /Cannot read nowhere/],
  ['triage nowhere', /not a campaign folder/],
  ['triage damaged', /campaign.json is damaged/],
  ['triage future --format pdf', /Allowed choices are text, json/],
  ['status nowhere', /not a campaign folder/],
  ['minimize fine.c --input fine.c', /fine.c shows no bug/],
  ['run fine.c --gdb --json', /--gdb takes one input/],
  ['worker', /--cluster URL, or in CUP_CLUSTER/],
  ['doctor -O2', /doctor does not take -O2/],
])('cup-fuzz %s exits 2 with the cause', async (line, cause) => {
  const { exitCode, stdout, stderr } = await cupFuzz(...line.split(' ').filter(Boolean));
  expect(stderr).toMatch(cause);
  expect({ exitCode, stdout }).toEqual({ exitCode: 2, stdout: '' });
});

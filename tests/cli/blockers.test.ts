// Where the search is stuck, as a campaign and `coverage` tell it.
import { beforeAll, expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { useWorkspace } from './command.js';

const { path, write, cupFuzz, json, fuzz } = useWorkspace();
const statements = (count: number) =>
  Array.from({ length: count }, (_, index) => `  if (sink > ${index}) sink = ${index};`).join('\n');
// The program never changes `secret`, so no input can take these branches.
const SOURCE = `#include <stdlib.h>
volatile int sink, secret;
__attribute__((noinline)) void helper(void) {
${statements(20)}
}
__attribute__((noinline)) void large(void) {
${statements(10)}
  helper();
}
__attribute__((noinline)) void small(void) {
${statements(8)}
}
int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
  if (secret == 77) // <b>large</b>
    large();
  if (secret == 78)
    helper();
  if (size && *data == '!')
    abort();
  switch (size ? (*data & 3) + secret : 0) {
  case 0: sink = 5; break;
  case 1: sink += 7; break;
  case 2: sink *= 9; break;
  case 3: sink ^= 11; break;
  case 4: small(); break;
  }
  return 0;
}
`;
const lineOf = (text: string) => SOURCE.split('\n').findIndex((line) => line.includes(text)) + 1;

function expectBlockers(blockers) {
  const [first, second, ...others] = blockers;
  expect(first).toMatchObject({
    branch: { line: lineOf('77'), function: 'LLVMFuzzerTestOneInput' },
    leadsTo: { line: lineOf('large();'), source: expect.stringContaining('large();') },
    functions: 3,
  });
  expect(first.lines).toBeGreaterThanOrEqual(32);
  expect(first.lines).toBeLessThanOrEqual(36);
  expect(second).toMatchObject({
    branch: { line: lineOf('switch') },
    leadsTo: { line: lineOf('case 4') },
  });
  // The helper's lines have been counted, and the branch that crashes has been taken.
  expect(others).toMatchObject([{ branch: { line: lineOf('78') }, lines: 1 }]);
}

let campaign;
beforeAll(async () => {
  campaign = await fuzz(write('stuck.c', SOURCE), 10_000, '--no-minimize');
});

test("a campaign's report names the branches that guard the most, calls included", async () => {
  expectBlockers(campaign.blockers);
  expect(readFileSync(`${campaign.out}/report.html`, 'utf8')).toMatch(
    /Where it is stuck[^]*&#60;b&#62;large/,
  );
  const { stdout } = await cupFuzz('triage', campaign.out);
  expect(stdout).toMatch(/Where it is stuck:\n {2}3\d lines in 3 functions behind .*stuck\.c:\d+/);
});

test('--no-blockers leaves them out', async () => {
  const binary = `${campaign.out}/build/target`;
  const result = await fuzz(binary, 10_000, '--no-minimize', '--no-blockers', '--out=quick');
  expect([result.execs, result.blockers ?? []]).toEqual([10_000, []]);
});

test('`coverage` names them too, in each format', async () => {
  const inputs = [`${campaign.out}/corpora`, `--corpus=${write('crash', '!')}`];
  expectBlockers((await json('coverage', 'stuck.c', ...inputs, '--json')).blockers);
  const { stdout } = await cupFuzz(
    'coverage',
    `${campaign.out}/build/target`,
    ...inputs,
    '--html=page',
  );
  expect(stdout).toMatch(/if \(secret == 77\).*\n.*never goes on to .*\n +large\(\);/);
  const page = readFileSync(path('page'), 'utf8');
  expect(page).toContain(`<a href="#file-0-${lineOf('77')}">`);
  expect(page).not.toContain('<b>');
});

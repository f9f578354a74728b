// Earlier releases filed a loop that fills an array and the terminator after it as one bug. Its id
// could come from one line, and its input and bug.json from the other.
import { beforeAll, expect, test } from '@jest/globals';
import { cpSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { useWorkspace } from '../cli/command.js';

const { path, write, json } = useWorkspace();

// The shared harness renumbers its lines, and ids depend on the text of the real ones.
const harness = (body: string) => `#include <stdlib.h>
  int LLVMFuzzerTestOneInput(const char *data, size_t size) {${body}
    return 0;
  }`;

const source = (padding = '', limit = 99) =>
  harness(`
    volatile char *word = malloc(10);${padding}
    size_t length = 0;
    while (length < size && length < ${limit}) word[length++] = 'w';
    word[length] = 0;
    free((void *)word);`);
const LINES = { loop: 5, terminator: 6 };
const ids: Record<string, string> = {};

beforeAll(async () => {
  write('seeds/terminator', 'x'.repeat(10));
  write('seeds/loop', 'x'.repeat(11));
  write('fill.c', source());
  const { bugs } = await json('fill.c', '--corpus=seeds', '--out=both', '--runs=50', '--json');
  for (const [name, line] of Object.entries(LINES))
    ids[name] = bugs.find(({ location }) => location.line === line).id;
}, 300_000);

test.each([
  ['loop', 'terminator'],
  ['terminator', 'loop'],
])("a bug with the %s's id and the %s's input keeps its id", async (lender, described) => {
  const [id, out] = [ids[lender], `--out=${lender}`];
  const folder = `${lender}/crashes/${id}`;
  write('fill.c', source());
  cpSync(path('both'), path(lender), { recursive: true });
  rmSync(path(folder), { recursive: true });
  renameSync(path(lender, 'crashes', ids[described]), path(folder));
  const stored = JSON.parse(readFileSync(path(folder, 'bug.json'), 'utf8'));
  // Without its signatures, the next run must replay the crash to learn which bug it is.
  const borrowed = { ...stored, signatures: [], isStudied: false, bug: { ...stored.bug, id } };
  write(`${folder}/bug.json`, JSON.stringify(borrowed));
  const open = { bugs: [{ id, status: 'open', reproduces: 'always' }], fixed: [] };

  const resumed = await json('fill.c', '--corpus=seeds', out, '--runs=50', '--json');
  expect(resumed).toMatchObject(open);
  expect(resumed.bugs[0].hits).toBeGreaterThan(stored.hits);

  write('fill.c', source('\n\n'));
  expect(await json('triage', lender, '--recheck', '--json')).toMatchObject(open);

  write('fill.c', source('', 9));
  const mended = await json('triage', lender, '--recheck', '--json');
  expect(mended).toMatchObject({ bugs: [], fixed: [{ id }] });
});

test('two allocating lines with the same text are still two bugs', async () => {
  const body = `
    char *volatile objects[2], *volatile *next = objects;
    *next++ = malloc(4);
    *next++ = malloc(4);
    objects[size % 2][4] = 1;`;
  const { bugs } = await json(
    'triage',
    'seeds',
    write('alike.c', harness(body)),
    '--out=alike',
    '--json',
  );
  expect(bugs).toHaveLength(2);
});

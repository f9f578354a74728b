import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { bugToJson } from '../../driver/report/formats/json.js';
import { renderSection } from '../../driver/report/formats/text.js';
import { drawAccess } from '../../driver/report/picture.js';
import { stackLines } from '../../driver/report/stacks.js';
import { summarizeBug } from '../../driver/report/words.js';
import { ranges } from '../../driver/text/numbers.js';
import { newFinding } from '../../driver/triage/bugs/finding.js';
import { weaknessOf } from '../../driver/triage/bugs/kinds.js';
import { severityOf } from '../../driver/triage/bugs/severity.js';
import { bugOf, build, useFolder } from './targets.js';

const scratch = useFolder();

const TARGET = `#include <stdlib.h>
static void parse(char *volatile buffer, size_t length) {
  if (length == 1)
    buffer[16] = 0;
  if (length == 2)
    buffer[16] = 0;
}
int LLVMFuzzerTestOneInput(const char *data, size_t size) {
  parse(malloc(16), size);
  return 0;
}
`;

async function bugsIn(name: string, source: string, ...inputs: string[]) {
  const file = scratch(name);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, source);
  const binary = await build(file, `${dirname(file)}/binary`, '-O0');
  const bugs = [];
  for (const input of inputs) {
    writeFileSync(scratch('input'), input);
    bugs.push(await bugOf(binary, scratch('input')));
  }
  return bugs;
}

test('a bug as text and as JSON', async () => {
  const [bug] = await bugsIn('plain/target.c', TARGET, 'x');
  const [file, id] = [scratch('plain/target.c'), bug.capability!.id];
  const event = `write of 1 byte at offset 16 of a 16-byte heap object (capability ${id})`;
  expect(summarizeBug(bug)).toBe(`heap-buffer-overflow: ${event}, at ${file}:4 in parse`);

  const known = { command: ['cup-fuzz', 'run'], input: 'my input', hits: 2, firstSeenSeconds: 3 };
  const lead = newFinding(bug, known);
  const report = renderSection({ lead, others: [] });
  expect(report).toContain(`${event}\n  At ${file}:4 in parse\n`);
  expect(report).toContain(
    '      3 |   if (length == 1)\n    > 4 |     buffer[16] = 0;\n      5 |',
  );
  expect(report).toContain(`${bug.pointer} = ID ${id} (slot ${id >> 6}, generation ${id & 63})`);
  expect(report).toMatch(/Weakness: +CWE-122\n/);
  expect(report).toContain(`#0 parse ${file}:4\n    #1 LLVMFuzzerTestOneInput ${file}:9\n`);
  expect(report).toContain(`Allocated by:\n    #0 LLVMFuzzerTestOneInput ${file}:9\n`);
  expect(report).toContain("Reproduce:  cup-fuzz run --input 'my input'\n");

  expect(bugToJson(lead)).toMatchObject({
    // Users store ids, so this one may never change.
    id: 'heap-buffer-overflow-3b354b1a44',
    kind: 'heap-buffer-overflow',
    hits: 2,
    input: 'my input',
    firstSeenSeconds: 3,
    access: { type: 'write', size: 1 },
    capability: { id, offset: 16, size: 16, region: 'heap' },
    location: { file, line: 4, function: 'parse' },
  });
});

test('ids survive a move and edits to other lines, and tell identical lines apart', async () => {
  const edited = TARGET.replace('static', 'int added(void) { return 1; }\n\nstatic')
    .replace('  if (length == 1)', '  added();\n  if (length == 1)')
    .replaceAll('    buffer', '\tbuffer');
  const before = (await bugsIn('before/target.c', TARGET, 'x', 'xx')).map(({ id }) => id);
  const after = (await bugsIn('after/target.c', edited, 'x', 'xx')).map(({ id }) => id);
  expect(after).toEqual(before);
  expect(before[0]).not.toBe(before[1]);
});

const access = (type, offset, bytes, size, kind = 'heap-buffer-overflow') => ({
  kind,
  access: { type, size: bytes },
  field: null,
  capability: { id: 1, region: 'heap', offset, size },
});

test.each([
  [
    access('write', 4, 1, 4),
    '[====].  object of 4 bytes',
    '      ^  write of 1 byte, just past the end',
  ],
  [
    access('read', 2, 4, 4),
    '[====]..  object of 4 bytes',
    '   ^^^^^  read of 4 bytes, with 2 bytes past the end',
  ],
  [
    access('read', -3, 1, 2),
    '...[==]  object of 2 bytes',
    '^  read of 1 byte, 3 bytes before the start',
  ],
  [
    access('read', 102, 2, 2),
    '[==]..~~....  object of 2 bytes',
    '          ^^  read of 2 bytes, 100 bytes past the end',
  ],
  [
    access('read', 1, 1, 3, 'heap-use-after-free'),
    '[xxx]  object of 3 bytes, freed',
    '  ^  read of 1 byte, at offset 1',
  ],
])('picture %#', (bug, object, marks) => {
  expect(drawAccess(bug).map((line) => line.replace(/(?<=\^) +/, '  '))).toEqual([object, marks]);
});

test('a picture is small, whatever the sizes', () => {
  const [offsets, sizes] = [fc.integer({ min: -(2 ** 40), max: 2 ** 40 }), fc.nat()];
  fc.assert(
    fc.property(offsets, sizes, sizes, (offset, bytes, size) => {
      const [object, marks] = drawAccess(access('read', offset, bytes, size));
      expect(object).toMatch(/^[.~]{0,14}\[[=~]{0,96}\][.~]{0,14} +object/);
      expect(marks).toMatch(/^ *\^+ +read/);
    }),
    { seed: 1 },
  );
});

test.each([
  [access('write', 4, 1, 4), [], 122, 'high'],
  [access('write', 4, 1, 4), [0], 122, 'critical'],
  [access('read', 4, 1, 4), [], 125, 'medium'],
  [access('read', -1, 1, 4), [0], 127, 'high'],
  [access('write', -1, 1, 4, 'stack-buffer-overflow'), [], 124, 'high'],
  [access('write', 0, 1, 4, 'heap-use-after-free'), [], 416, 'critical'],
  [{ kind: 'null-dereference' }, [0], 476, 'low'],
])('weakness and severity %#', (bug, offset, cwe, level) => {
  const influence = { offset, accessSize: [], objectSize: [], probed: 1 };
  expect([weaknessOf(bug), severityOf(newFinding(bug, { influence })).level]).toEqual([cwe, level]);
});

test('recursion is collapsed', () => {
  const names = ['leaf', ...Array(50).fill(['a', 'b']).flat(), 'main'];
  const frames = names.map((name) => ({ function: name, file: '/x.c', line: 1, user: true }));
  expect(stackLines(frames)).toEqual([
    '#0 leaf /x.c:1',
    '#1 a /x.c:1',
    '#2 b /x.c:1',
    '... 98 more of the same, by recursion',
    '#101 main /x.c:1',
  ]);
});

test('positions are shown as ranges', () => {
  expect(ranges([0, 4, 5, 6, 9, 10])).toBe('0, 4-6, 9-10');
});

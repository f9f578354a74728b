import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from '@jest/globals';
import { bugToJson, renderReport, summarizeBug } from '../../driver/triage/index.js';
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

  const report = renderReport(bug, { command: ['cup-fuzz', 'run', '--input', 'my input'] });
  expect(report).toContain(`${event}\n  At ${file}:4 in parse\n    4 | buffer[16] = 0;\n`);
  expect(report).toContain(`#0 parse ${file}:4\n    #1 LLVMFuzzerTestOneInput ${file}:9\n`);
  expect(report).toContain(`Allocated by:\n    #0 LLVMFuzzerTestOneInput ${file}:9\n`);
  expect(report).toContain("Reproduce: cup-fuzz run --input 'my input'\n");

  expect(bugToJson(bug, { input: 'path', hits: 2, firstSeenSeconds: 3 })).toEqual({
    // Users store ids, so this one may never change.
    id: 'heap-buffer-overflow-3b354b1a44',
    kind: 'heap-buffer-overflow',
    hits: 2,
    input: 'path',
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

test('escapes in file names, source and output stay text', async () => {
  const source = TARGET.replace('buffer[16] = 0;', 'abort(); // \x1b[31m');
  const [bug] = await bugsIn('escapes/\x1b[2J.c', source, 'x');
  const text = summarizeBug(bug) + renderReport(bug, { input: '\x1b[1m', output: '\x1b]0;x\x07' });
  expect(text).not.toContain('\x1b');
  for (const spelled of ['\\x1b[2J.c', '\\x1b[31m', '\\x1b[1m', '\\x1b]0;x\\x07']) {
    expect(text).toContain(spelled);
  }
});

import { expect, test } from '@jest/globals';
import { harness, useWorkspace } from '../cli/command.js';

const { write, fuzz } = useWorkspace();

test("a leak of an earlier input's object is reported, with that input", async () => {
  const source = harness("if (size && data[0] == 'F') last = malloc(4);", 'void *volatile last;');
  const { bugs } = await fuzz(write('overwritten.c', source), 100_000, '--stop-on-crash');
  expect(bugs).toMatchObject([
    { kind: 'memory-leak', location: { line: 2 }, sequence: expect.stringContaining('sequence-1') },
  ]);
});

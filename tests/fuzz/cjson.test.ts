import { expect, test } from '@jest/globals';
import { unpackSource } from '../../driver/setup/sources.js';
import { example, useWorkspace } from '../cli/command.js';

const { path, fuzz } = useWorkspace();

test("cJSON 1.7.15's over-read in parse_string is found from nothing, and nothing else", async () => {
  await unpackSource('cjson', path('cjson'));
  const { bugs } = await fuzz(example('cjson.c'), 500_000, 'cjson/cJSON.c', '-Icjson');
  expect(bugs).toMatchObject([
    {
      kind: 'heap-buffer-overflow',
      access: { type: 'read', size: 1 },
      location: { function: 'parse_string' },
    },
  ]);
  expect(bugs[0].capability.offset).toBe(bugs[0].capability.size);
});

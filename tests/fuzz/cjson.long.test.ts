import { expect, test } from '@jest/globals';
import { unpackSource } from '../../driver/setup/sources.js';
import { example, useWorkspace } from '../cli/command.js';

const { path, json, fuzz } = useWorkspace();

test("cJSON 1.7.15's over-read in parse_string is found from nothing, and nothing else", async () => {
  await unpackSource('cjson', path('cjson'));
  const library = ['cjson/cJSON.c', '-Icjson'];
  const { out } = await fuzz(example('cjson.c'), 3_000_000, ...library, '--stop-on-crash');
  const more = ['--out', out, '--seed', '2', '--runs', '200000', '--json'];
  const { bugs } = await json(`${out}/build/target`, ...more);
  expect(bugs).toMatchObject([
    {
      kind: 'heap-buffer-overflow',
      access: { type: 'read', size: 1 },
      location: { function: 'parse_string' },
    },
  ]);
  expect(bugs[0].capability.offset).toBe(bugs[0].capability.size);
});

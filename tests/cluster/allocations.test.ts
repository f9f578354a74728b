import { expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { parseMessage, settingsSchema } from '../../driver/cluster/protocol.js';
import { projectPath } from '../../driver/os/project.js';
import { harness, useWorkspace } from '../cli/command.js';
import { useCluster } from './cluster.js';

const { path, write } = useWorkspace();
const { redis, start, worker } = useCluster(path);

test('a worker fails allocations, and the report shows which', async () => {
  const source = harness('*(sink = malloc(13)) = 1; free(sink);', 'char *volatile sink;');
  const { url } = await redis();
  await worker('one', url);
  const flags = ['--cluster', url, '--jobs=0', '--stop-on-crash', '--no-minimize', '--json'];
  const coordinator = start([write('unchecked.c', source), '--fail-allocations', ...flags]);
  expect(JSON.parse((await coordinator.ended).stdout).bugs).toMatchObject([
    { kind: 'null-dereference', failedAllocation: { number: 1, size: 13 } },
  ]);
});

test('stored settings of version 4 are read', () => {
  const text = readFileSync(projectPath('tests/formats/cluster-4/settings.json'), 'utf8');
  expect(parseMessage(settingsSchema, text)?.target.failAllocations).toBe(true);
});

import { expect, test } from '@jest/globals';
import { useWorkspace } from '../cli/command.js';
import { usePlugins } from '../shared/project.js';
import { useCluster } from './cluster.js';

const { path } = useWorkspace();
const { redis, start, worker } = useCluster(path);

// The harness computes its plugins' names, and aborts on a worker that does not have them yet.
test('a worker gets the linked libraries at once, and the plugins when an input needs them', async () => {
  await usePlugins(path).build();
  const { url } = await redis();
  await worker('one', url);
  const flags = ['--jobs=0', '--stop-on-crash', '--no-minimize', '--no-detect-leaks', '--json'];
  const { stdout } = await start(['./fuzzer', '--cluster', url, ...flags]).ended;
  expect(JSON.parse(stdout).bugs).toMatchObject([
    { kind: 'heap-buffer-overflow', location: { function: 'decode', line: 24 } },
  ]);
});

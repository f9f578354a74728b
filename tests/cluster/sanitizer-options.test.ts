import { expect, test } from '@jest/globals';
import { harness, kindsOf, useWorkspace } from '../cli/command.js';
import { useCluster } from './cluster.js';

const { path, write } = useWorkspace();
const { redis, start, worker } = useCluster(path);

test("a worker follows the coordinator's options and suppressions, and not its own", async () => {
  const source = harness(
    `vendor_intern();
    if (size && *data == 'B' && !(sink = malloc(2 << 20))) abort();`,
    'void *volatile sink; static void vendor_intern(void) { sink = malloc(20); sink = 0; }',
  );
  const { url } = await redis();
  await worker('one', url, { ASAN_OPTIONS: 'allocator_may_return_null=0' });
  const flags = ['--cluster', url, '--jobs=0', '--stop-on-crash', '--no-minimize', '--json'];
  const coordinator = start([write('null.c', source), ...flags], {
    ASAN_OPTIONS: 'allocator_may_return_null=1:max_allocation_size_mb=1',
    LSAN_OPTIONS: `suppressions=${write('known', 'leak:vendor_intern')}`,
  });
  expect(kindsOf(JSON.parse((await coordinator.ended).stdout))).toEqual(['abort']);
});

// Threads from the initialisation exist while inputs run, and their comparisons are traced.
import { beforeAll, expect, test } from '@jest/globals';
import { kindsOf } from '../cli/command.js';
import { processesOf } from '../processes.js';
import { usePrograms } from './workspace.js';

const { build, fuzz, write, setVariables } = usePrograms();
const binaries = {};

beforeAll(async () => {
  binaries['harness'] = await build('threads.c', 'harness');
  binaries['main'] = await build('threads.c', 'main', '-fsanitize=fuzzer-no-link');
});

test.each([
  ['harness', 'constructor'],
  ['harness', 'initialize'],
  ['harness', 'input'],
  ['main', 'constructor'],
])('a %s whose worker starts in: %s', async (entry, when) => {
  setVariables({ WHEN: when });
  const seeds = ['--corpus', write('seed', 'long enough')];
  const result = await fuzz(
    binaries[entry],
    entry === 'main' ? 300 : 3000,
    ...seeds,
    '--no-minimize',
  );
  expect(kindsOf(result)).toEqual(['heap-buffer-overflow']);
  expect(result.bugs[0].stack.map((frame) => frame.function)).toContain('work');
  expect(processesOf(binaries[entry])).toEqual([]);
});

import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { projectPath } from '../../driver/os/project.js';
import { example, harness, kindsOf, useWorkspace } from '../cli/command.js';
import { processesOf, until } from '../processes.js';
import { useCluster } from './cluster.js';

const { path, write, json } = useWorkspace();
const { redis, start, worker } = useCluster(path);

test('two workers find all bugs, and each is reported once, in an ordinary campaign folder', async () => {
  const { url } = await redis();
  const workers = [await worker('one', url), await worker('two', url)];
  const coordinator = start([example('four-bugs.c'), '--cluster', url, '--jobs=0', '--json']);
  await coordinator.says(/(Reproduce:[^]*){4}/);
  await until(async () => (await json('status', '--json')).workers.length === 2);
  coordinator.kill('SIGINT');
  const result = JSON.parse((await coordinator.ended).stdout);
  expect(kindsOf(result)).toEqual([
    'global-buffer-overflow',
    'heap-buffer-overflow',
    'heap-use-after-free',
    'stack-buffer-overflow',
  ]);
  expect(coordinator.output().match(/Reproduce:/g)).toHaveLength(4);
  expect(result.bugs.reduce((sum, { hits }) => sum + hits, 0)).toBeGreaterThan(100);
  expect((await json('triage', 'cup-out/four-bugs', '--json')).bugs).toEqual(result.bugs);

  const left = await Promise.all(
    workers.map(
      async ({ says, output }) => (
        await says(/Left/),
        /Left four-bugs after ([\d,]+)/.exec(output())![1]
      ),
    ),
  );
  expect(left.reduce((sum, execs) => sum + Number(execs.replaceAll(',', '')), 0)).toBe(
    result.execs,
  );
  expect((await json(example('four-bugs.c'), '--runs=1000', '--json')).execs).toBe(
    result.execs + 1000,
  );
  for (const { kill, ended } of workers) expect((kill('SIGTERM'), await ended).exitCode).toBe(0);
  expect([...processesOf(path('one')), ...processesOf(path('two'))]).toEqual([]);
});

test('an input that one worker finds is built on by the other', async () => {
  // Only the first worker is told the first word, and only the second looks at the second.
  const source = harness(
    `const char *name = getenv("WORKER"); uint64_t hash = 0;
     if (size < 16) return 0;
     if (name && *name == 'f' && !memcmp(data, name + 1, 8)) sink = 1;
     for (int i = 0; i < 8; i++) hash = (hash ^ hash >> 29 ^ data[i]) * 0x9e3779b97f4a7c15;
     if (hash == HASH && !(name && *name == 'f') && !memcmp(data + 8, "onwards!", 8)) abort();`,
    'volatile int sink;',
  );
  const hash = [...Buffer.from('relayed!')].reduce(
    (sum, byte) => BigInt.asUintN(64, (sum ^ (sum >> 29n) ^ BigInt(byte)) * 0x9e3779b97f4a7c15n),
    0n,
  );
  write('relay.c', source);
  const { url } = await redis();
  await worker('second', url);
  const coordinator = start([
    'relay.c',
    `-DHASH=${hash}ULL`,
    '--cluster',
    url,
    '--jobs=0',
    '--stop-on-crash',
    '--json',
  ]);
  await coordinator.says(/\[[4-9] s\] .* 0 bugs.*workers: 1/);
  await worker('first', url, { WORKER: 'frelayed!' });
  expect(JSON.parse((await coordinator.ended).stdout).bugs).toMatchObject([
    { kind: 'abort', reproduces: 'always' },
  ]);
});

test("one worker serves two campaigns, beside a coordinator's own job, and --runs ends them", async () => {
  const { url } = await redis();
  const shared = await worker('shared', url);
  write('bait.c', harness('if (size == 3 && getenv("WORKER")) abort();'));
  const first = start([
    'bait.c',
    '--cluster',
    url,
    '--jobs=0',
    '--runs=1000',
    '--out=first',
    '--json',
  ]);
  const second = start([
    'bait.c',
    '--cluster',
    url,
    '--jobs=1',
    '--stop-on-crash',
    '--out=second',
    '--json',
  ]);
  for (const { ended } of [first, second])
    expect(kindsOf(JSON.parse((await ended).stdout))).toEqual(['abort']);
  expect(shared.output()).toMatch(/Fuzzing first/);
  expect(shared.output()).toMatch(/Fuzzing second/);
});

test('without --cluster, nothing of Redis is loaded', async () => {
  const env = { NODE_DEBUG: 'esm,module', CUP_CLUSTER: 'redis://127.0.0.1:1' };
  const args = [write('plain.c', harness('')), '--runs=100'];
  const { stderr } = await execa(projectPath('bin/cup-fuzz'), args, { cwd: path(), env });
  expect(stderr).toContain('commander');
  expect(stderr).not.toMatch(/node_modules\/(ioredis|bullmq)/);
});

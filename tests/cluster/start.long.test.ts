// What a cluster needs before it can test anything: a Redis that works, workers, and data files.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { Redis } from 'ioredis';
import { readFileSync, rmSync } from 'node:fs';
import { fetchBlob } from '../../driver/cluster/blobs.js';
import { unpackDataFiles } from '../../driver/cluster/data-files.js';
import { LIMITS, PREFIX, parseMessage, settingsSchema } from '../../driver/cluster/protocol.js';
import { checkServer } from '../../driver/cluster/server-check.js';
import { projectPath } from '../../driver/os/project.js';
import { harness, kindsOf, useWorkspace } from '../cli/command.js';
import { useCluster } from './cluster.js';

const { path, write, cupFuzz } = useWorkspace();
const { redis, start, worker } = useCluster(path);
const SOURCE = harness(
  'if (table && size > 1 && data[0] == 7) return data[size];',
  `static FILE *table;
  __attribute__((constructor)) static void load(void) { table = fopen("data/table.txt", "r"); }`,
);

beforeAll(async () => {
  write('data/table.txt', 'table');
  const args = ['-g', '-fsanitize=fuzzer', write('t.c', SOURCE), '-o', 't'];
  await execa(projectPath('bin/cup-cc'), args, { cwd: path() });
});

const coordinate = (url: string, ...args: string[]) =>
  start(['./t', '--jobs=0', `--cluster=${url}`, ...args]);
const user = (...rules: string[]) => ['--user', 'default', 'on', 'nopass', ...rules];

test.each([
  ['in cluster mode', ['--cluster-enabled', 'yes', '--cluster-port', 'SPARE'], /cluster mode/],
  ['that is a replica', ['--replicaof', '127.0.0.1', 'PRIMARY'], /read-only replica/],
  ['that forbids scripts', user('~*', '+@all', '-@scripting'), /may not run EVAL/],
  ['that forbids our keys', user('~other:*', '+@all'), /may not run \w+ on our keys/],
  ['that lacks a command', ['--rename-command', 'XADD', ''], /lacks the command XADD/],
])('a Redis %s is refused by the coordinator and the worker', async (_, options, cause) => {
  const other = await redis();
  if (options.includes('SPARE')) await other.kill();
  const filled = options.map((word) => word.replace(/SPARE|PRIMARY/, String(other.port)));
  const { url } = await redis(() => ['--dir', path(), ...filled]);
  const working = start(['worker', `--cluster=${url}`, '--out=work']);
  for (const { ended } of [coordinate(url), working])
    expect(await ended).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(cause) });
});

test('a Redis that is too old is refused', async () => {
  const old = { call: async () => 'redis_version:4.0.14\r\nredis_mode:standalone\r\n' };
  await expect(checkServer(old, 'there')).rejects.toThrow('Upgrade it to 5.0');
});

test('a run that no worker joins fails, and an evicting Redis is warned about', async () => {
  const { url } = await redis(() => ['--maxmemory', '1gb', '--maxmemory-policy', 'allkeys-lru']);
  const { exitCode, stderr } = await coordinate(url, '--time=1', '--out=alone').ended;
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(/noeviction[^]*No worker joined/)]);
  expect((await cupFuzz('status', 'alone')).stdout).toMatch(/reads data\/table\.txt.*--data/);
});

test('a worker gets the data files, in a version that older workers decline', async () => {
  const { url, port } = await redis(() => user(`~${PREFIX}:*`, '+@all', '-@admin'));
  await worker('worker', url);
  const run = coordinate(url, '--data=data', '--stop-on-crash', '--out=shipped', '--json');
  const result = JSON.parse((await run.ended).stdout);
  expect([kindsOf(result), result.warnings]).toEqual([['heap-buffer-overflow'], []]);

  const client = new Redis(port, '127.0.0.1');
  const versions = [];
  for (const key of await client.keys(`${PREFIX}:blob:*`)) {
    const blob = await fetchBlob(client, key.slice(-64), LIMITS.settingsBytes);
    versions.push(parseMessage(settingsSchema, blob)?.version ?? []);
  }
  client.disconnect();
  expect(versions.flat()).toEqual([2]);
});

test('stored settings of version 2 are read, and no path in them can leave the folder', () => {
  const text = readFileSync(projectPath('tests/formats/cluster-2/settings.json'), 'utf8');
  const { entries } = parseMessage(settingsSchema, text)!.data!;
  unpackDataFiles(entries, Buffer.from('table'), path('unpacked'));
  expect(readFileSync(path('unpacked/src/data/table.txt'), 'utf8')).toBe('table');
  rmSync(path('unpacked'), { recursive: true });
  for (const bad of ['/src/../../out', '../out', 'out'])
    expect(parseMessage(settingsSchema, text.replace('/src/data/table.txt', bad))).toBeUndefined();
  const escaping = [{ path: '/../out', size: 0, isExecutable: false }];
  expect(() => unpackDataFiles(escaping, Buffer.alloc(0), path('unpacked'))).toThrow('leave');
});

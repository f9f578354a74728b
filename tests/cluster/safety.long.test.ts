import { expect, test } from '@jest/globals';
import { Queue } from 'bullmq';
import { execa } from 'execa';
import fc from 'fast-check';
import { Redis } from 'ioredis';
import { readFileSync, readdirSync } from 'node:fs';
import { parseAddress, withoutPasswords } from '../../driver/cluster/address.js';
import { KEYS, PREFIX, SLICE_QUEUE, crashQueueOf, newId } from '../../driver/cluster/protocol.js';
import { sha1 } from '../../driver/os/hash.js';
import { harness, useWorkspace } from '../cli/command.js';
import { useCluster } from './cluster.js';

const { path, write, cupFuzz } = useWorkspace();
const { redis, start, worker } = useCluster(path);
const PASSWORD = 'hunter/2@x';
// A target that shows its environment, as a failing one may.
const SOURCE = harness('if (size == 3) fprintf(stderr, "%s\\n", getenv("CUP_CLUSTER")), abort();');

test('any password survives the URL, and is in nothing that is shown', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme', minLength: 1 }), (password) => {
      const url = `rediss://user:${encodeURIComponent(password)}@example.test:7000/2`;
      const expected = {
        password,
        username: 'user',
        tls: true,
        shown: 'rediss://example.test:7000/2',
      };
      expect(parseAddress(url)).toMatchObject(expected);
      expect(withoutPasswords(`Cannot read redis://:${password}@host: gone`)).toBe(
        'Cannot read redis://***@host: gone',
      );
    }),
    { seed: 1 },
  );
});

test('a password and TLS work, their mistakes are named, and the password is never printed or stored', async () => {
  const [key, certificate] = [path('key.pem'), path('certificate.pem')];
  await execa('openssl', [
    ...['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'],
    ...[
      '-subj',
      '/CN=test',
      '-addext',
      'subjectAltName=IP:127.0.0.1',
      '-keyout',
      key,
      '-out',
      certificate,
    ],
  ]);
  const { port } = await redis((port) => [
    ...[
      '--port',
      '0',
      '--tls-port',
      String(port),
      '--tls-auth-clients',
      'no',
      '--requirepass',
      PASSWORD,
    ],
    ...['--tls-cert-file', certificate, '--tls-key-file', key],
  ]);
  const url = `rediss://:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`;
  const trust = { NODE_EXTRA_CA_CERTS: certificate };
  const own = await worker('secure', url, trust);
  const run = await start([write('secure.c', SOURCE), '--jobs=0', '--stop-on-crash', '--cluster'], {
    ...trust,
    CUP_CLUSTER: url,
  }).ended;
  expect(run.exitCode).toBe(1);

  const mistakes = [
    [
      ['worker', '--cluster', url.replace('hunter', 'hunter3')],
      trust,
      /WRONGPASS.*Check the user and the password/,
    ],
    [['worker', '--cluster', url], {}, /SELF_SIGNED.*NODE_EXTRA_CA_CERTS/],
    [['worker', '--cluster', url.replace('rediss', 'redis')], {}, /redis:\/\/ or rediss:\/\//],
    [['worker', '--cluster', `rediss://:${PASSWORD}@127.0.0.1`], {}, /not a Redis URL/],
    [['worker', `--clutser=${url}`], {}, /unknown option/],
    [['secure.c', url], {}, /Cannot read/],
  ] as const;
  const failures = await Promise.all(mistakes.map(([args, env]) => start([...args], env).ended));
  expect(failures).toMatchObject(
    mistakes.map(([, , cause]) => ({ exitCode: 2, stderr: expect.stringMatching(cause) })),
  );

  const stored = readdirSync(path(), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(`${entry.path}/${entry.name}`, 'latin1'));
  const printed = [run, ...failures].map(({ stdout, stderr }) => stdout + stderr);
  expect([...stored, ...printed, own.output()].filter((text) => text.includes('hunter'))).toEqual(
    [],
  );
});

test('malformed, oversized and forged messages are refused, and name no path', async () => {
  const { url, port } = await redis();
  const coordinator = start([
    write('wary.c', SOURCE),
    '--cluster',
    url,
    '--jobs=0',
    '--max-len=100',
    '--stop-on-crash',
  ]);
  await coordinator.says(/\[\d+ s\]/);
  const client = new Redis({ host: '127.0.0.1', port });
  const add = (queue: string, data: object) =>
    new Queue(queue, { connection: client, prefix: PREFIX }).add('job', data);
  try {
    const campaign = JSON.parse(readFileSync(path('cup-out/wary/campaign.json'), 'utf8')).clusterId;
    const { run, settings } = JSON.parse((await client.get(KEYS.run(campaign)))!);
    const [long, good] = [Buffer.alloc(101), Buffer.from('well formed')];
    const inputs = {
      '../../escape': 'x',
      [sha1(Buffer.from('a'))]: 'forged',
      [sha1(long)]: long,
      [sha1(good)]: good,
    };
    await client.hset(KEYS.inputs(campaign), inputs);
    await client.rpush(KEYS.order(campaign), ...Object.keys(inputs));
    await client.hset(KEYS.progress(run), { one: '{"execs":', two: 'x'.repeat(1 << 20) });
    const sample = {
      signature: 1,
      kind: '../../escape',
      frames: [],
      input: '',
      history: [],
      hits: 1,
      isNovel: true,
    };
    const recording = { log: null, ending: '', output: '' };
    await add(crashQueueOf(campaign), {
      version: 1,
      run,
      binary: settings,
      seconds: 0,
      sample,
      recording,
    });
    await coordinator.says(/was malformed or too large[^]* 1 input in the corpus/);
    expect(readdirSync(path('cup-out/wary/corpora'))).toEqual([sha1(good)]);

    await add(SLICE_QUEUE, { version: 1, campaign: '../../escape', run });
    const forged = { campaign: newId(), run: newId(), settings: 'f'.repeat(64) };
    await client.set(KEYS.blob(forged.settings), (await client.getBuffer(KEYS.blob(settings)))!);
    await client.set(
      KEYS.run(forged.campaign),
      JSON.stringify({ ...forged, secondsLeft: null, sliceSeconds: 5 }),
    );
    await add(SLICE_QUEUE, { version: 1, ...forged });
    const wary = await worker('wary', url);
    await wary.says(/slice was malformed[^]*not what its hash says/);
  } finally {
    client.disconnect();
  }
  expect((await coordinator.ended).exitCode).toBe(1);
  expect(readdirSync(path('cup-out/wary/crashes'))).toEqual([expect.stringMatching(/^abort-/)]);
  expect(
    readdirSync(path(), { recursive: true }).filter((name) => name.includes('escape')),
  ).toEqual([]);
  expect((await cupFuzz('status', 'cup-out/wary')).stdout).toContain('1 bug');
});

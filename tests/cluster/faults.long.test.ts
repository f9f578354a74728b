// Each bug opens only when its file appears, so that it can be found at the worst moment.
import { expect, test } from '@jest/globals';
import { rmSync } from 'node:fs';
import { harness, useWorkspace } from '../cli/command.js';
import { processesOf, until } from '../processes.js';
import { useCluster } from './cluster.js';

const { path, write } = useWorkspace();
const { redis, start, worker } = useCluster(path);

const gated = (...gates: string[]) =>
  harness(
    gates
      .map(
        (gate, index) =>
          `if (size == ${index + 1} && !access("${path(gate)}", F_OK)) return data[size];`,
      )
      .join('\n'),
  );
const linesOf = ({ stdout }) =>
  JSON.parse(stdout)
    .bugs.map(({ location }) => location.line)
    .sort();

/** Opens a bug until a worker has it on its disk, and then closes it for good. */
async function findOnce(gate: string, size: number, outbox: () => { input: string }[]) {
  write(gate, '');
  await until(() => outbox().some(({ input }) => Buffer.from(input, 'base64').length === size));
  rmSync(path(gate));
}

test('killing a worker, the coordinator and Redis, each in turn, loses no bug, and the campaign ends', async () => {
  const server = await redis();
  const [doomed, steady] = [await worker('doomed', server.url), await worker('steady', server.url)];
  const command = [
    write('gated.c', gated('a', 'b', 'c', 'd')),
    '--cluster',
    server.url,
    '--jobs=0',
    '--no-minimize',
    '--json',
  ];
  const first = start([...command, '--time=1h']);
  await first.says(/workers: 2/);

  doomed.kill('SIGKILL');
  write('a', '');
  await first.says(/gated.c:2/);
  rmSync(path('a'));
  await until(() => processesOf(path('doomed')).length === 0);

  first.kill('SIGKILL');
  await first.ended;
  await findOnce('b', 2, steady.outbox);

  const second = start([...command, '--time=20']);
  await steady.says(/Fuzzing gated[^]*Fuzzing gated/);
  await second.says(/gated.c:3/);
  await server.kill();
  await steady.says(/is away/);
  await findOnce('c', 3, steady.outbox);
  await server.restart();
  await second.says(/is back/);
  await second.says(/gated.c:4/);
  write('d', '');

  const result = await second.ended;
  expect(linesOf(result)).toEqual([2, 3, 4, 5]);
  expect(result.exitCode).toBe(1);
}, 240_000);

test.each(['is gone', 'does not answer'])(
  'a campaign ends while Redis %s, and the next run gets what a killed worker kept',
  async (fate) => {
    const server = await redis();
    const [name, gate] = [fate.replaceAll(' ', '-'), `gate ${fate}`];
    const before = await worker(name, server.url);
    const command = [
      write(`${name}.c`, gated(gate)),
      '--cluster',
      server.url,
      '--jobs=0',
      '--no-minimize',
      '--json',
    ];
    const first = start([...command, '--time=6']);
    await before.says(/Fuzzing/);
    if (fate === 'is gone') await server.kill();
    else server.freeze(true);
    await findOnce(gate, 1, before.outbox);
    const { exitCode, stderr } = await first.ended;
    expect(stderr).toContain('may still be with the workers');
    // Redis may have gone before the worker's first counts came, and then no input is known to have run.
    expect(exitCode).toBe(/No input finished.*Redis/.test(stderr) ? 2 : 0);
    await before.says(/Left/);
    before.kill('SIGKILL');

    if (fate === 'is gone') await server.restart();
    else server.freeze(false);
    await worker(name, server.url);
    expect(linesOf(await start([...command, '--stop-on-crash']).ended)).toEqual([2]);
  },
);

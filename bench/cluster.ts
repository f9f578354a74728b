// npm run bench:cluster [-- --seconds N --rounds N]: two workers beside `--jobs 2`, on libyaml, and
// what they ask of Redis.
import { execa } from 'execa';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { projectPath } from '../driver/os/project.js';
import { withScratch } from '../driver/os/scratch.js';
import type { ResultJson } from '../driver/report/formats/json.js';
import { ensureSystemPackages } from '../driver/setup/packages.js';
import { grouped } from '../driver/text/numbers.js';
import { binaryOf } from './fuzz/builds.js';
import { loadSubjects } from './fuzz/targets.js';
import { median, printTable } from './measure.js';
import { startRedis } from './redis.js';

const WORKERS = 2;
const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '60' }, rounds: { type: 'string', default: '3' } },
});
await ensureSystemPackages(['redis-server']);
const libyaml = (await loadSubjects()).libraries.find(({ name }) => name === 'libyaml')!;
const binary = await binaryOf(libyaml, 'cup-fuzz');
const command = projectPath('bin/cup-fuzz');

async function fuzz(scratch: string, ...args: string[]): Promise<ResultJson> {
  const seeds = libyaml.seeds.map((path) => `--corpus=${path}`);
  const all = [
    binary,
    ...seeds,
    `--time=${values.seconds}`,
    `--out=${join(scratch, 'out')}`,
    '--json',
    ...args,
  ];
  return JSON.parse((await execa(command, all)).stdout);
}

/** The coordinator's share is counted with the workers'. */
async function fuzzInCluster(scratch: string): Promise<Record<string, number>> {
  const redis = await startRedis();
  const workers = Array.from({ length: WORKERS }, (_, index) =>
    execa(command, ['worker', '--cluster', redis.url, '--out', join(scratch, `worker-${index}`)]),
  );
  async function usage(): Promise<number[]> {
    const { stdout } = await execa('redis-cli', ['-p', String(redis.port), 'info']);
    const sumOf = (...names: string[]): number =>
      names.reduce(
        (sum, name) => sum + Number(new RegExp(`^${name}:([\\d.]+)`, 'm').exec(stdout)![1]),
        0,
      );
    return [
      sumOf('total_net_input_bytes', 'total_net_output_bytes') / 1000,
      sumOf('total_commands_processed'),
      sumOf('used_cpu_sys', 'used_cpu_user') * 1000,
    ];
  }
  try {
    await Promise.all(
      workers.map(({ stderr }) => new Promise((ready) => stderr.once('data', ready))),
    );
    const before = await usage();
    const { execsPerSecond, edges, elapsedSeconds, corpusSize } = await fuzz(
      scratch,
      '--jobs=0',
      `--cluster=${redis.url}`,
    );
    const [kilobytes, commands, milliseconds] = (await usage()).map(
      (it, at) => (it - before[at]) / elapsedSeconds / WORKERS,
    );
    return {
      execsPerSecond,
      edges,
      kilobytes,
      commands,
      milliseconds,
      finds: corpusSize / elapsedSeconds,
    };
  } finally {
    for (const worker of workers) worker.kill('SIGTERM');
    await Promise.allSettled(workers);
    await redis.kill();
  }
}

const [local, cluster]: Record<string, number>[][] = [[], []];
for (let round = 0; round < Number(values.rounds); round++) {
  const { execsPerSecond, edges } = await withScratch((scratch) =>
    fuzz(scratch, `--jobs=${WORKERS}`),
  );
  local.push({ execsPerSecond, edges });
  cluster.push(await withScratch(fuzzInCluster));
}
const middle = (runs: Record<string, number>[], figure: string): number =>
  median(runs.map((run) => run[figure]));
console.log(
  `${cpus()[0].model}, ${cpus().length} cores; medians of ${values.rounds} rounds of ${values.seconds} s`,
);
printTable(
  ['', '--jobs 2', 'two workers', 'ratio'],
  Object.entries({ 'executions a second': 'execsPerSecond', edges: 'edges' }).map(
    ([name, figure]) => {
      const [one, other] = [middle(local, figure), middle(cluster, figure)];
      return [name, grouped(one), grouped(other), (other / one).toFixed(2)];
    },
  ),
);
printTable(
  [
    'new inputs a second',
    'kilobytes a second, a worker',
    'commands',
    "milliseconds of Redis's processor",
  ],
  [
    ['finds', 'kilobytes', 'commands', 'milliseconds'].map((figure) =>
      middle(cluster, figure).toFixed(1),
    ),
  ],
);

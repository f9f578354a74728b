// npm run bench:campaign [-- --minutes N] [soak | load]: a long run's memory and speed, and the
// time to load a large corpus.
import { execa, type ResultPromise } from 'execa';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { createRandom } from '../driver/fuzz/mutators/random.js';
import { projectPath } from '../driver/os/project.js';
import { withScratch } from '../driver/os/scratch.js';
import { locateFolder } from '../driver/store/folder.js';
import { readReport } from '../driver/store/state.js';
import { grouped } from '../driver/text/numbers.js';
import { binaryOf } from './fuzz/builds.js';
import { loadSubjects } from './fuzz/targets.js';
import { printTable } from './measure.js';

const SOAK_ROWS = 6;
const CORPUS_SIZES = [12_500, 25_000, 50_000, 100_000];
const TICKS_PER_SECOND = 100;

const { values, positionals } = parseArgs({
  options: { minutes: { type: 'string', default: '30' } },
  allowPositionals: true,
});
const libyaml = (await loadSubjects()).libraries.find(({ name }) => name === 'libyaml')!;
const binary = await binaryOf(libyaml, 'cup-fuzz');

const cupFuzz = (...args: string[]): ResultPromise =>
  execa(process.execPath, [projectPath('bin/cup-fuzz'), binary, '--seed=1', ...args], {
    stdio: 'ignore',
  });

function usageOf(pid: number): { megabytes: number; cpuSeconds: number } {
  const kilobytes = /RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1];
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8')
    .split(') ')[1]
    .split(' ')
    .slice(11);
  return {
    megabytes: Number(kilobytes) / 1024,
    cpuSeconds: (Number(user) + Number(system)) / TICKS_PER_SECOND,
  };
}

async function soak(out: string): Promise<void> {
  const step = (Number(values.minutes) * 60) / SOAK_ROWS;
  const run = cupFuzz('--jobs=2', `--out=${out}`, ...libyaml.seeds.map((it) => `--corpus=${it}`));
  const rows: string[][] = [];
  let before = { execs: 0, cpuSeconds: 0 };
  for (let row = 1; row <= SOAK_ROWS; row++) {
    await Promise.race([sleep(step * 1000), run]);
    const { megabytes, cpuSeconds } = usageOf(run.pid!);
    const { execs, corpusSize } = readReport(locateFolder(out));
    const nanoseconds = ((cpuSeconds - before.cpuSeconds) / (execs - before.execs)) * 1e9;
    const figures = [
      (row * step) / 60,
      corpusSize,
      megabytes,
      (execs - before.execs) / step,
      nanoseconds,
    ];
    rows.push(figures.map((it) => grouped(Math.round(it))));
    before = { execs, cpuSeconds };
  }
  run.kill('SIGINT');
  await run;
  printTable(
    [
      'minute',
      'corpus',
      "driver's megabytes",
      'executions a second',
      "driver's nanoseconds an execution",
    ],
    rows,
  );
}

async function load(scratch: string): Promise<void> {
  const [seed, random] = [readFileSync(libyaml.seeds[0]), createRandom('load')];
  const rows: string[][] = [];
  for (const size of CORPUS_SIZES) {
    const out = join(scratch, String(size));
    mkdirSync(join(out, 'corpora'), { recursive: true });
    for (let index = 0; index < size; index++) {
      const mutant = seed.map((byte) => (random.below(16) === 0 ? random.below(128) : byte));
      writeFileSync(join(out, 'corpora', String(index)), mutant);
    }
    const { durationMs } = await cupFuzz('--runs=0', `--out=${out}`);
    rows.push([grouped(size), (durationMs / 1000).toFixed(1)]);
  }
  printTable(['files in the corpus', 'seconds for the whole command'], rows);
}

console.log(`${cpus()[0].model}, ${cpus().length} cores`);
for (const [name, section] of Object.entries({ load, soak }))
  if (positionals.length === 0 || positionals.includes(name)) await withScratch(section);

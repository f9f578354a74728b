// npm run bench:overhead [-- --rounds N] [PROGRAM | compile | churn ...]
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { inParallel } from '../driver/os/parallel.js';
import { withProgress } from '../driver/os/progress.js';
import { ensureSystemPackages } from '../driver/setup/packages.js';
import { BUILDS, binaryOf, compile, type Build } from './builds.js';
import { loadHeldOutPrograms } from './held-out.js';
import { geomean, measure, median, printTable, timed, type Measurement } from './measure.js';
import { loadPrograms, workload, type Program } from './programs.js';

type Medians = Record<Build, Omit<Measurement, 'output'>>;

// The builds take turns, so that a slow spell of the machine falls on all of them.
async function compare(program: Program, rounds: number): Promise<Medians> {
  const runs = BUILDS.map((): Measurement[] => []);
  for (let round = 0; round < rounds; round++)
    for (const [index, build] of BUILDS.entries())
      runs[index].push(await measure(await binaryOf(program, build), program.args));
  if (new Set(runs.flat().map(({ output }) => output)).size > 1)
    throw new Error(`The builds of ${program.name} print different things.`);
  const medians = runs.map((list) => ({
    seconds: median(list.map(({ seconds }) => seconds)),
    megabytes: median(list.map(({ megabytes }) => megabytes)),
  }));
  return Object.fromEntries(BUILDS.map((build, index) => [build, medians[index]])) as Medians;
}

function printComparison(
  results: Map<string, Medians>,
  figure: 'seconds' | 'megabytes',
  digits: number,
): void {
  const ratios = (medians: Medians): number[] => [
    medians.ASan[figure] / medians.glibc[figure],
    medians.CUP[figure] / medians.glibc[figure],
    medians.CUP[figure] / medians.ASan[figure],
  ];
  const fixed = (ratio: number): string => ratio.toFixed(2);
  const rows = [...results].map(([name, medians]) => [
    name,
    ...BUILDS.map((build) => medians[build][figure].toFixed(digits)),
    ...ratios(medians).map(fixed),
  ]);
  const all = [...results.values()].map(ratios);
  const means = all[0].map((_, column) => fixed(geomean(all.map((row) => row[column]))));
  printTable(
    [figure, ...BUILDS, 'ASan / glibc', 'CUP / glibc', 'CUP / ASan'],
    [...rows, ['geomean', ...BUILDS.map(() => ''), ...means]],
  );
}

async function compareRunning(programs: Program[], rounds: number): Promise<void> {
  const builds = programs.flatMap((program) => BUILDS.map((build) => ({ program, build })));
  await withProgress('Building', () =>
    inParallel(builds, ({ program, build }) => binaryOf(program, build)),
  );
  const results = new Map<string, Medians>();
  for (const program of programs) results.set(program.name, await compare(program, rounds));
  printComparison(results, 'seconds', 3);
  printComparison(results, 'megabytes', 1);
}

async function compareCompiling(sqlite: Program): Promise<void> {
  const amalgamation = { ...sqlite, sources: sqlite.sources.slice(0, 1) };
  const seconds = (build: Build): Promise<number> =>
    timed(() => compile(amalgamation, build, ['-c', '-o', '/dev/null']));
  const [asan, cup] = [await seconds('ASan'), await seconds('CUP')];
  printTable(
    ['seconds', 'ASan', 'CUP', 'CUP / ASan'],
    [['compiling sqlite3.c', asan.toFixed(1), cup.toFixed(1), (cup / asan).toFixed(2)]],
  );
}

async function measureChurn(): Promise<void> {
  const binary = await binaryOf(
    { name: 'churn', sources: [workload('churn.c')], flags: [], args: [] },
    'CUP',
  );
  const rows: string[][] = [];
  for (const pairs of [1e7, 1e8, 1e9]) {
    const { seconds, megabytes } = await measure(binary, [String(pairs)]);
    rows.push([pairs.toLocaleString('en-US'), seconds.toFixed(2), megabytes.toFixed(1)]);
  }
  printTable(['malloc and free pairs', 'seconds', 'megabytes'], rows);
}

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '5' } },
  allowPositionals: true,
});
const wanted = (name: string): boolean => positionals.length === 0 || positionals.includes(name);
await ensureSystemPackages(['musl-dev', 'make', 'cmake', 'tcl', 'time', 'g++']);
const programs = [...(await loadPrograms()), ...(await loadHeldOutPrograms())];
console.log(`${cpus()[0].model}, ${cpus().length} cores; medians of ${values.rounds} rounds`);
const chosen = programs.filter(({ name }) => wanted(name));
if (chosen.length > 0) await compareRunning(chosen, Number(values.rounds));
if (wanted('compile')) await compareCompiling(programs.find(({ name }) => name === 'SQLite')!);
if (wanted('churn')) await measureChurn();

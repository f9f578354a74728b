// npm run bench:compile [-- --rounds N] [--no-direct]
import { execa } from 'execa';
import { copyFileSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { withProgress } from '../driver/os/progress.js';
import { projectPath } from '../driver/os/project.js';
import { withScratch } from '../driver/os/scratch.js';
import { unpackSource } from '../driver/setup/sources.js';
import { findLlvm } from '../driver/setup/tools.js';
import { ensureSysroot } from '../driver/toolchain/sysroot.js';
import { median, printTable, timed } from './measure.js';

const TICKS_PER_SECOND = 100;
const SHORT_REPEATS = 10;
const TINY = '#include <stdio.h>\nint main(void) { return puts("hello") < 0; }\n';
const FUZZING = '-O2 -g -fsanitize=address,fuzzer-no-link';

/** Each is a shell command, and how often a round repeats it. */
const CASES: Record<string, [string, number]> = {
  'a tiny file, `-O2 -c`': ['"$CC" -O2 -c tiny.c', SHORT_REPEATS],
  'the same, and the link': ['"$CC" -O2 tiny.c', SHORT_REPEATS],
  'the same, `-E`': ['"$CC" -E tiny.c -o tiny.i', SHORT_REPEATS],
  "libpng's fuzzing build": [
    `for file in libpng/png*.c; do [ $file = libpng/pngtest.c ] || "$CC" ${FUZZING} -Izlib -c $file; done`,
    1,
  ],
};

const COMPILERS = {
  clang: { CC: findLlvm().clang },
  served: { CC: projectPath('bin/cup-cc'), CUP_COMPILE_SERVER: '' },
  direct: { CC: projectPath('bin/cup-cc'), CUP_COMPILE_SERVER: '0' },
};
type Compiler = keyof typeof COMPILERS;
type Times = Record<'elapsed' | 'processor', number>;

/** The times of this process's children, and those of the compile servers, which are nobody's. */
function processorSeconds(): Map<string, number> {
  const server = projectPath('dist/driver/cli/compiler-server.js');
  const seconds = new Map<string, number>();
  for (const pid of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    try {
      const isOwn = Number(pid) === process.pid;
      if (!isOwn && !readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(server)) continue;
      const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
      const ticks = fields.slice(isOwn ? 13 : 11, 15).reduce((sum, n) => sum + Number(n), 0);
      seconds.set(pid, ticks / TICKS_PER_SECOND);
    } catch {
      // The process has ended.
    }
  }
  return seconds;
}

async function run(
  [command, repeats]: [string, number],
  compiler: Compiler,
  cwd: string,
): Promise<Times> {
  const script = Array<string>(repeats).fill(command).join('\n');
  const before = processorSeconds();
  const elapsed = await timed(() =>
    execa('sh', ['-ec', script], { cwd, env: COMPILERS[compiler] }),
  );
  let processor = 0;
  for (const [pid, seconds] of processorSeconds()) processor += seconds - (before.get(pid) ?? 0);
  return { elapsed: elapsed / repeats, processor: processor / repeats };
}

// The compilers take turns, so that a slow spell of the machine falls on all of them.
async function compare(
  name: string,
  compilers: Compiler[],
  rounds: number,
  cwd: string,
): Promise<string[]> {
  await run([CASES['a tiny file, `-O2 -c`'][0], SHORT_REPEATS], 'served', cwd);
  const runs: Record<Compiler, Times[]> = { clang: [], served: [], direct: [] };
  for (let round = 0; round < rounds; round++)
    for (const compiler of compilers) runs[compiler].push(await run(CASES[name], compiler, cwd));
  const of = (compiler: Compiler, figure: keyof Times): number =>
    median(runs[compiler].map((times) => times[figure]));
  const ratio = (compiler: Compiler, figure: keyof Times): string =>
    compilers.includes(compiler) ? (of(compiler, figure) / of('clang', figure)).toFixed(2) : '';
  return [
    name,
    of('clang', 'elapsed').toFixed(3),
    of('served', 'elapsed').toFixed(3),
    ratio('served', 'elapsed'),
    ratio('served', 'processor'),
    ratio('direct', 'elapsed'),
  ];
}

const { values } = parseArgs({
  options: { rounds: { type: 'string', default: '3' }, 'no-direct': { type: 'boolean' } },
});
const compilers: Compiler[] = values['no-direct']
  ? ['clang', 'served']
  : ['clang', 'served', 'direct'];
await ensureSysroot();
await withScratch(async (folder) => {
  for (const name of ['libpng', 'zlib']) await unpackSource(name, join(folder, name));
  copyFileSync(
    join(folder, 'libpng/scripts/pnglibconf.h.prebuilt'),
    join(folder, 'libpng/pnglibconf.h'),
  );
  writeFileSync(join(folder, 'tiny.c'), TINY);
  const rows: string[][] = [];
  for (const name of Object.keys(CASES))
    rows.push(
      await withProgress(name, () => compare(name, compilers, Number(values.rounds), folder)),
    );
  console.log(`${cpus().length} cores of ${cpus()[0].model}`);
  printTable(
    ['seconds', 'clang', 'cup-cc', 'cup-cc / clang', 'in processor time', 'without the server'],
    rows,
  );
});

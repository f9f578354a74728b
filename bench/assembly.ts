// The cost of checking assembly: two decoders fuzzed with and without theirs, and hand-written loops.
import { execa } from 'execa';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { projectPath } from '../driver/os/project.js';
import { cachedDirectory, contentKey } from '../driver/setup/cache.js';
import { ensureSystemPackages } from '../driver/setup/packages.js';
import { unpackSource } from '../driver/setup/sources.js';
import { findLlvm } from '../driver/setup/tools.js';
import { ensureSysroot } from '../driver/toolchain/sysroot.js';
import { grouped } from '../driver/text/numbers.js';
import { filesIn, harness } from './fuzz/subject.js';
import { median, printTable } from './measure.js';
import { workload } from './programs.js';

interface Decoder {
  name: string;
  flags: string[];
  /** The sources that both builds have, and the arguments that each adds to them. */
  shared: string[];
  builds: { assembly: string[]; c: string[] };
  seeds: string;
}

const SEEDS = [1, 2, 3];
const SECONDS = 6;
const TEXT_BYTES = [1000, 2000, 4000, 8000];
const JPEG_DECODER = /\/j(aricom|comapi|error|idct\w+|mem(mgr|nobs)|quant\d|utils|d\w+)\.c$/;
/** Other files include these. */
const JPEG_FRAGMENT = /(ext|565)\.c$/;
const CC = projectPath('bin/cup-cc');

/** What does not depend on our code: sources, libjpeg-turbo's headers and NASM objects, and seeds. */
async function prepare(root: string): Promise<void> {
  await ensureSystemPackages(['cmake', 'make', 'nasm', 'zstd']);
  for (const name of ['zstd', 'libjpeg-turbo']) await unpackSource(name, join(root, name));
  const run = execa({ cwd: root, env: { CC: findLlvm().clang } });
  await run`cmake -S libjpeg-turbo -B jpeg -DREQUIRE_SIMD=ON`;
  await run`make -C jpeg simd`;
  for (const folder of ['frames', 'images']) mkdirSync(join(root, folder));
  const text = readFileSync(join(root, 'zstd/doc/zstd_compression_format.md'));
  for (const bytes of TEXT_BYTES) {
    const input = text.subarray(bytes, 2 * bytes);
    const { stdout } = await execa('zstd', ['--no-check'], {
      input,
      encoding: 'buffer',
      stripFinalNewline: false,
    });
    writeFileSync(join(root, 'frames', `${bytes}.zst`), stdout);
  }
  for (const image of ['testorig.jpg', 'testimgint.jpg'])
    cpSync(join(root, 'libjpeg-turbo/testimages', image), join(root, 'images', image));
}

async function loadDecoders(): Promise<Decoder[]> {
  const root = await cachedDirectory('bench', 'assembly-sources-1', prepare);
  const at = (path: string): string => join(root, path);
  const matching = (folder: string, pattern: RegExp): string[] =>
    filesIn(at(folder)).filter((path) => pattern.test(path));
  const huffman = at('zstd/lib/decompress/huf_decompress');
  const zstd = ['common', 'decompress'].flatMap((part) => matching(`zstd/lib/${part}`, /\.c$/));
  const jpeg = matching('libjpeg-turbo', JPEG_DECODER).filter((path) => !JPEG_FRAGMENT.test(path));
  const kernels = matching('jpeg/simd/CMakeFiles/simd.dir/x86_64', /\.asm\.o$/);
  return [
    {
      name: 'zstd',
      flags: [`-I${at('zstd/lib')}`],
      shared: [harness('zstd.c'), ...zstd.filter((path) => !path.startsWith(huffman))],
      builds: {
        assembly: [`${huffman}.c`, `${huffman}_amd64.S`],
        c: [`${huffman}.c`, '-DZSTD_DISABLE_ASM'],
      },
      seeds: at('frames'),
    },
    {
      name: 'libjpeg-turbo',
      flags: [`-I${at('libjpeg-turbo')}`, `-I${at('jpeg')}`],
      shared: [harness('libjpeg-turbo.c'), ...jpeg],
      builds: {
        assembly: [at('libjpeg-turbo/simd/x86_64/jsimd.c'), ...kernels],
        c: [at('libjpeg-turbo/jsimd_none.c')],
      },
      seeds: at('images'),
    },
  ];
}

/** Returns the folder of its two programs. */
async function build({ name, flags, shared, builds }: Decoder): Promise<string> {
  const ours = ['dist/driver/toolchain', 'dist/driver/assembly'].map((path) => projectPath(path));
  const key = `${contentKey([shared[0], ...ours])}-${basename((await ensureSysroot()).runtime)}`;
  return cachedDirectory('bench', `assembly-${name}-${key}`, async (cwd) => {
    const compile = (args: string[]): Promise<unknown> =>
      execa(CC, ['-O2', '-w', '-fsanitize=fuzzer', ...flags, ...args], { cwd, stderr: 'inherit' });
    await compile(['-c', ...shared]);
    const objects = shared.map((path) => `${basename(path, '.c')}.o`);
    for (const [output, args] of Object.entries(builds))
      await compile([...objects, ...args, '-o', output]);
  });
}

async function executionsPerSecond(binary: string, seeds: string, seed: number): Promise<number> {
  const cwd = mkdtempSync(join(tmpdir(), 'cup-bench-'));
  try {
    cpSync(seeds, join(cwd, 'seeds'), { recursive: true });
    const options = [
      '--corpus=seeds',
      '--json',
      '--no-blockers',
      `--time=${SECONDS}`,
      `--seed=${seed}`,
    ];
    // A bug would be a false alarm, and fails the benchmark by its exit status.
    const { stdout } = await execa(projectPath('bin/cup-fuzz'), [binary, ...options], { cwd });
    const result: { execs: number; elapsedSeconds: number } = JSON.parse(stdout);
    return result.execs / result.elapsedSeconds;
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

async function compareDecoder(decoder: Decoder): Promise<string[]> {
  const folder = await build(decoder);
  const speeds = { assembly: [] as number[], c: [] as number[] };
  for (const seed of SEEDS)
    for (const [name, trials] of Object.entries(speeds))
      trials.push(await executionsPerSecond(join(folder, name), decoder.seeds, seed));
  const [assembly, c] = Object.values(speeds).map(median);
  return [
    decoder.name,
    ...[assembly, c].map((it) => grouped(Math.round(it))),
    (assembly / c).toFixed(2),
  ];
}

async function timeLoops(compiler: string): Promise<[name: string, microseconds: number][]> {
  const cwd = mkdtempSync(join(tmpdir(), 'cup-bench-'));
  try {
    await execa(compiler, ['-O2', workload('loops.c'), workload('loops.S')], { cwd });
    const { stdout } = await execa('./a.out', { cwd });
    return [...stdout.matchAll(/^(.*): (.*)$/gm)].map(([, name, time]) => [name, Number(time)]);
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

const [plain, checked] = [await timeLoops(findLlvm().clang), await timeLoops(CC)];
printTable(
  ['Loop over 16 KiB', 'Plain, µs', 'Checked, µs', 'Ratio'],
  plain.map(([name, time], index) => [
    name,
    ...[time, checked[index][1], checked[index][1] / time].map((it) => it.toFixed(2)),
  ]),
);
const rows = [];
for (const decoder of await loadDecoders()) rows.push(await compareDecoder(decoder));
printTable(['Executions a second', 'With assembly', 'C only', 'Ratio'], rows);

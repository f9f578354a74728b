// The benchmark programs: their upstream sources, how each is compiled, and what it is run on.
import { execa } from 'execa';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import seedrandom from 'seedrandom';
import { stringify } from 'yaml';
import { withProgress } from '../driver/os/progress.js';
import { projectPath } from '../driver/os/project.js';
import { cachedDirectory, contentKey } from '../driver/setup/cache.js';
import { unpackSource } from '../driver/setup/sources.js';

export interface Program {
  name: string;
  sources: string[];
  flags: string[];
  args: string[];
}

const UPSTREAM = ['bzip2', 'lz4', 'lua', 'sqlite', 'libyaml', 'stb', 'tinyxml2'];
const YAML_DOCUMENTS = 12_000;

export const workload = (name: string): string => projectPath('bench/workloads', name);

export const cFilesIn = (folder: string): string[] =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.c'))
    .sort()
    .map((name) => join(folder, name));

/** Deployment manifests, the commonest YAML there is. */
function manifests(): string {
  const random = seedrandom.xor128('manifests');
  const below = (limit: number): number => Math.floor(random() * limit);
  const word = (): string =>
    Array.from({ length: 3 + below(8) }, () => 'etaoinshrdlucm'[below(14)]).join('');
  const some = <T>(limit: number, make: () => T): T[] =>
    Array.from({ length: 1 + below(limit) }, make);
  const container = (): object => ({
    name: word(),
    image: `${word()}/${word()}:${below(9)}.${below(30)}`,
    args: some(4, () => `--${word()}=${below(1000)}`),
    env: some(5, () => ({ name: word().toUpperCase(), value: some(6, word).join(' ') })),
  });
  const manifest = (): object => ({
    kind: 'Deployment',
    metadata: { name: word(), labels: Object.fromEntries(some(4, () => [word(), word()])) },
    spec: {
      replicas: below(10),
      script: some(5, () => some(7, word).join(' ')).join('\n'),
      containers: some(2, container),
    },
  });
  return Array.from({ length: YAML_DOCUMENTS }, () => `---\n${stringify(manifest())}`).join('');
}

async function prepare(root: string): Promise<void> {
  for (const name of UPSTREAM) await unpackSource(name, join(root, name));
  await execa('sh', ['-ec', 'sh configure --disable-tcl && make sqlite3.c'], {
    cwd: join(root, 'sqlite'),
  });
  const text = cFilesIn(join(root, 'sqlite/src')).map((path) => readFileSync(path));
  writeFileSync(join(root, 'text'), Buffer.concat(text));
  writeFileSync(join(root, 'manifests.yaml'), manifests());
}

export async function loadPrograms(): Promise<Program[]> {
  const key = contentKey([projectPath('bench/programs.ts')]);
  const root = await cachedDirectory('bench', key, (folder) =>
    withProgress('Preparing the benchmarks', () => prepare(folder)),
  );
  const at = (...paths: string[]): string[] => paths.map((path) => join(root, path));
  const include = (folder: string): string => `-I${join(root, folder)}`;
  const bzip2 = [
    'blocksort',
    'huffman',
    'crctable',
    'randtable',
    'compress',
    'decompress',
    'bzlib',
  ];
  const yamlVersion = ['MAJOR=0', 'MINOR=2', 'PATCH=5', 'STRING="0.2.5"'].map(
    (part) => `-DYAML_VERSION_${part}`,
  );
  return [
    {
      name: 'bzip2',
      sources: [workload('bzip2.c'), ...at(...bzip2.map((name) => `bzip2/${name}.c`))],
      flags: [include('bzip2')],
      args: at('text'),
    },
    {
      name: 'lz4',
      sources: [workload('lz4.c'), ...at('lz4/lib/lz4.c', 'lz4/lib/lz4hc.c')],
      flags: [include('lz4/lib')],
      args: at('text'),
    },
    {
      name: 'Lua',
      sources: cFilesIn(join(root, 'lua/src')).filter((path) => !path.endsWith('/luac.c')),
      flags: ['-DLUA_USE_POSIX'],
      args: [workload('workload.lua'), '8'],
    },
    {
      name: 'SQLite',
      sources: [...at('sqlite/sqlite3.c'), workload('sqlite.c')],
      flags: [include('sqlite'), '-DSQLITE_OMIT_LOAD_EXTENSION'],
      args: [workload('workload.sql')],
    },
    {
      name: 'libyaml',
      sources: [workload('libyaml.c'), ...cFilesIn(join(root, 'libyaml/src'))],
      flags: [include('libyaml/include'), ...yamlVersion],
      args: at('manifests.yaml'),
    },
    {
      name: 'stb_image',
      sources: [workload('stb_image.c')],
      flags: [include('stb')],
      args: at(
        'sqlite/art/sqlite370.jpg',
        'tinyxml2/TinyXML2_small.png',
        'stb/data/map_01.png',
        'stb/tests/sdf/sdf_test_times_50.png',
      ),
    },
    {
      name: 'tinyxml2',
      sources: [workload('tinyxml2.cpp'), ...at('tinyxml2/tinyxml2.cpp')],
      flags: [include('tinyxml2')],
      args: at('tinyxml2/resources/dream.xml'),
    },
  ];
}

// Two pointer-heavy programs that show what tuning on the others is worth. Never profile these.
import { execa } from 'execa';
import { join } from 'node:path';
import { withProgress } from '../driver/os/progress.js';
import { projectPath } from '../driver/os/project.js';
import { cachedDirectory, contentKey } from '../driver/setup/cache.js';
import { unpackSource } from '../driver/setup/sources.js';
import { cFilesIn, workload, type Program } from './programs.js';

// CMake only writes the headers. Each build then compiles the sources itself.
async function prepare(root: string): Promise<void> {
  for (const name of ['cmark', 'jansson']) {
    await unpackSource(name, join(root, name));
    await execa('cmake', ['-B', 'build', '-DJANSSON_BUILD_DOCS=OFF'], { cwd: join(root, name) });
  }
}

export async function loadHeldOutPrograms(): Promise<Program[]> {
  const key = contentKey([projectPath('bench/held-out.ts')]);
  const root = await cachedDirectory('bench', key, (folder) =>
    withProgress('Preparing the benchmarks', () => prepare(folder)),
  );
  const program = (name: string, includes: string[], args: string[]): Program => ({
    name,
    sources: [
      workload(`${name}.c`),
      ...cFilesIn(join(root, name, 'src')).filter((path) => !path.endsWith('/main.c')),
    ],
    // Without the second, jansson's hash function reads past the end of its keys.
    flags: [
      '-DHAVE_CONFIG_H',
      '-DNO_MASKING_TRICK',
      ...includes.map((folder) => `-I${join(root, name, folder)}`),
    ],
    args,
  });
  return [
    program('cmark', ['src', 'build/src'], [join(root, 'cmark/test/spec.txt')]),
    program('jansson', ['src', 'build/include', 'build/private_include'], []),
  ];
}

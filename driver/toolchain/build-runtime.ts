// The C that goes into targets without passing through the pass.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { replacementFiles } from '../../musl/recipe.js';
import { projectPath } from '../os/project.js';
import { CODE_FLAGS, libraryPath } from './clang.js';
import { archive, compilePlain, libraryFlags } from './library.js';

export function runtimeFlags(libc: string): string[] {
  return [
    ...libraryFlags(libc),
    ...CODE_FLAGS,
    ...[
      '-O2',
      '-g',
      '-Wall',
      '-Wextra',
      '-Werror',
      '-D_GNU_SOURCE=',
      '-fno-builtin',
      '-fno-strict-aliasing',
    ],
    // A fault in a function without its frame would lose the caller's line.
    ...['-mllvm', '-enable-shrink-wrap=false'],
    ...[`-I${projectPath('runtime')}`, `-I${projectPath('runtime/include')}`],
    libraryPath(projectPath('runtime'), 'runtime'),
    libraryPath(projectPath('musl/replacements'), 'musl'),
  ];
}

function sourcesIn(...folders: string[]): string[] {
  return folders.flatMap((folder) =>
    readdirSync(projectPath('runtime', folder))
      .filter((name) => name.endsWith('.c'))
      .map((name) => projectPath('runtime', folder, name)),
  );
}

export async function buildRuntime(directory: string, libc: string): Promise<void> {
  const replacements = projectPath('musl/replacements');
  const scratch = join(directory, 'scratch');
  const libraries = {
    'runtime.a': sourcesIn('core', 'heap', 'fault', 'kernel', 'log', 'x86_64', 'interface'),
    'executor.a': sourcesIn('executor'),
    'replacements.a': replacementFiles(replacements).map((file) => join(replacements, file)),
  };
  for (const [name, sources] of Object.entries(libraries))
    await archive(join(directory, name), await compilePlain(sources, runtimeFlags(libc), scratch));
  rmSync(scratch, { recursive: true });
}

// The C that goes into targets without passing through the pass.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { replacementFiles } from '../../musl/recipe.js';
import { projectPath } from '../project.js';
import { CODE_FLAGS, libraryPath, targetFlags } from './clang.js';
import { archive, compilePlain } from './library.js';

export function runtimeFlags(libc: string): string[] {
  return [
    ...targetFlags(libc),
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
    ...[
      `-I${projectPath('runtime')}`,
      `-I${projectPath('runtime/include')}`,
      '-fdebug-compilation-dir=/cup',
    ],
    libraryPath(projectPath('runtime'), 'runtime'),
    libraryPath(projectPath('musl/replacements'), 'musl'),
    libraryPath(join(libc, 'usr/include'), 'include'),
  ];
}

function sourcesIn(...folders: string[]): string[] {
  return folders
    .map((folder) => projectPath('runtime', folder))
    .filter(existsSync)
    .flatMap((folder) =>
      readdirSync(folder)
        .filter((name) => name.endsWith('.c'))
        .map((name) => join(folder, name)),
    );
}

export async function buildRuntime(directory: string, libc: string): Promise<void> {
  const replacements = projectPath('musl/replacements');
  const scratch = join(directory, 'scratch');
  const libraries = {
    'runtime.a': sourcesIn('core', 'heap', 'fault', 'kernel', 'log'),
    'executor.a': sourcesIn('executor'),
    'replacements.a': replacementFiles(replacements).map((file) => join(replacements, file)),
  };
  for (const [name, sources] of Object.entries(libraries))
    if (sources.length > 0)
      await archive(
        join(directory, name),
        await compilePlain(sources, runtimeFlags(libc), scratch),
      );
  rmSync(scratch, { recursive: true });
}

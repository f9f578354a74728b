// The C that goes into targets without passing through our pass.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { replacementFiles } from '../../musl/recipe.js';
import { projectPath } from '../os/project.js';
import { CODE_FLAGS, TRACKING_FLAGS, libraryPath } from './clang.js';
import { archive, compilePlain, libraryFlags, type Base } from './library.js';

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

const DEFINE_TRACKING = '-DCUP_TRACKS_UNINITIALIZED=1';

/** For the C that both builds have. runtime/core/tracking.h says what these do in the second. */
export const sharedRuntimeFlags = ({ libc, build }: Base): string[] => [
  ...runtimeFlags(libc),
  ...(build === 'fast'
    ? []
    : [DEFINE_TRACKING, ...TRACKING_FLAGS, '-mllvm', '-msan-disable-checks']),
];

/** runtime/uninitialized and musl's own files take the place of these in the second build. */
const ONLY_IN_FAST_BUILD = /\/(heap\/heap|src\/string\/\w+)\.c$/;

function sourcesIn(...folders: string[]): string[] {
  return folders.flatMap((folder) =>
    readdirSync(projectPath('runtime', folder))
      .filter((name) => name.endsWith('.c'))
      .map((name) => projectPath('runtime', folder, name)),
  );
}

export async function buildRuntime(directory: string, base: Base): Promise<void> {
  const replacements = projectPath('musl/replacements');
  const scratch = join(directory, 'scratch');
  const libraries = {
    'runtime.a': sourcesIn('core', 'heap', 'fault', 'kernel', 'log', 'x86_64', 'interface'),
    'executor.a': sourcesIn('executor'),
    'replacements.a': replacementFiles(replacements).map((file) => join(replacements, file)),
  };
  const tracks = base.build === 'uninitialized';
  for (const [name, all] of Object.entries(libraries)) {
    const sources = all.filter((path) => !tracks || !ONLY_IN_FAST_BUILD.test(path));
    const own = tracks && name === 'runtime.a' ? sourcesIn('uninitialized') : [];
    await archive(join(directory, name), [
      ...(await compilePlain(sources, sharedRuntimeFlags(base), scratch)),
      ...(await compilePlain(own, [...runtimeFlags(base.libc), DEFINE_TRACKING], scratch)),
    ]);
  }
  rmSync(scratch, { recursive: true });
}

import { findLlvm } from '../driver/setup/tools.js';

const [INCLUDE, LIB] = ['include', 'lib'].map((name) => `/usr/${name}/x86_64-linux-musl`);

/** Flags around the files, for clang to build against Debian's uninstrumented musl (`musl-dev`). */
export function plainMuslFlags(): { before: string[]; after: string[] } {
  const { builtins, resourceDirectory } = findLlvm();
  return {
    before: [
      '--target=x86_64-linux-musl',
      '-nostdinc',
      '-isystem',
      INCLUDE,
      '-isystem',
      `${resourceDirectory}/include`,
      '-fno-pie',
    ],
    after: [
      '-static',
      '-nostdlib',
      '-fuse-ld=lld',
      ...['crt1.o', 'crti.o', 'libc.a', 'crtn.o'].map((name) => `${LIB}/${name}`),
      builtins,
    ],
  };
}

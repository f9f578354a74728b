// The four ways to build a benchmark program.
import { execa } from 'execa';
import { join } from 'node:path';
import { projectPath } from '../driver/os/project.js';
import { cachedDirectory, contentKey } from '../driver/setup/cache.js';
import { findLlvm } from '../driver/setup/tools.js';
import { ensureSysroot } from '../driver/toolchain/sysroot.js';
import { plainMuslFlags } from './plain-musl.js';
import type { Program } from './programs.js';

export const BUILDS = ['glibc', 'musl', 'ASan', 'CUP'] as const;
export type Build = (typeof BUILDS)[number];

const COMMON = ['-O2', '-g', '-w'];

// Debian has no C++ library for musl. tinyxml2 needs only the headers, and its driver does the rest.
async function muslCommand(program: Program, isCxx: boolean): Promise<string[]> {
  const { before, after } = plainMuslFlags();
  const headers = isCxx ? ['-isystem', join((await ensureSysroot(true)).libcxx!, 'include')] : [];
  const bare = isCxx ? ['-DWITHOUT_CXX_LIBRARY', '-fno-exceptions', '-fno-rtti'] : [];
  return [findLlvm().clang, ...headers, ...before, ...bare, ...program.sources, ...after];
}

export async function compile(program: Program, build: Build, more: string[]): Promise<void> {
  const { sources, flags } = program;
  const isCxx = sources.some((source) => source.endsWith('.cpp'));
  const clang = [findLlvm().clang, ...(isCxx ? ['--driver-mode=g++'] : []), ...sources, '-lm'];
  const [command, ...args] =
    build === 'musl'
      ? await muslCommand(program, isCxx)
      : {
          glibc: clang,
          ASan: [...clang, '-fsanitize=address'],
          CUP: [projectPath('bin/cup-cc'), ...sources],
        }[build];
  await execa(command, [...args, ...COMMON, ...flags, ...more], { stderr: 'inherit' });
}

/** Builds are cached by everything that goes into them. */
export async function binaryOf(program: Program, build: Build): Promise<string> {
  const ours =
    build === 'CUP'
      ? ['dist/instrument', 'dist/driver/toolchain', 'runtime', 'musl', 'libcxx']
      : [];
  const key = contentKey([
    ...program.sources,
    ...['bench/builds.ts', 'bench/programs.ts', 'bench/held-out.ts', ...ours].map((path) =>
      projectPath(path),
    ),
  ]);
  const folder = await cachedDirectory('bench', `${program.name}-${build}-${key}`, (into) =>
    compile(program, build, ['-o', join(into, 'program')]),
  );
  return join(folder, 'program');
}

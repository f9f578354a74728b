// The cached libraries that targets link. Finding them is cheap; what builds them loads on a miss.
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { replacementFiles } from '../../musl/recipe.js';
import { projectPath } from '../os/project.js';
import { installBuiltInLibraries } from '../setup/built-in-libraries.js';
import { cachedDirectory, contentKey, findCached } from '../setup/cache.js';
import { requireSupportedMachine } from '../setup/tools.js';
import type { Build } from './clang.js';

export interface Sysroot {
  build: Build;
  /** Holds usr/include, usr/lib/libc.a and inline.bc. */
  libc: string;
  /** Holds runtime.a, executor.a, replacements.a and extensions.a. */
  runtime: string;
  /** Holds include/ and libc++.a. Only for C++. */
  libcxx?: string;
}

const builders = ['clang', 'library', 'build-libc', 'build-runtime'].map(
  (name) => `dist/driver/toolchain/${name}.js`,
);
const INLINE_RUNTIME = [
  'inline.c',
  'layout.h',
  'include',
  'core/stack.h',
  'core/thread.h',
  'core/table.h',
  'core/system.h',
  'x86_64/syscall.h',
  'x86_64/thread.h',
];

function keyOf(paths: string[], ...more: string[]): string {
  const content = contentKey(paths.map((path) => projectPath(path)));
  return createHash('sha256')
    .update([content, ...more].join('\0'))
    .digest('hex')
    .slice(0, 16);
}

/** What a folder holds for a build. The dynamic linker's files have a key of their own. */
const filesFor = (build: Build, folder: string): string[] =>
  readdirSync(projectPath(folder))
    .filter((name) => !(build === 'fast' ? /^(loader|uninitialized)\b/ : /^loader\b/).test(name))
    .sort()
    .map((name) => `${folder}/${name}`);

/** The second build's libraries do not go through the rest of our pass. */
const TRACKING_PASS = [
  ...['llvm', 'uninitialized', 'pass/options.js'].map((path) => `dist/instrument/${path}`),
  'musl/uninitialized.txt',
];

// musl's archive depends on which files we replace, and not on what ours hold.
function keys(build: Build): Sysroot {
  const libc = keyOf(
    [
      ...(build === 'fast' ? filesFor(build, 'dist/instrument') : TRACKING_PASS),
      ...filesFor(build, 'dist/musl'),
      'musl/instrumented',
      'musl/replacements/arch',
      ...builders,
      ...(build === 'fast' ? INLINE_RUNTIME : ['include']).map((path) => `runtime/${path}`),
    ],
    ...replacementFiles(projectPath('musl/replacements')),
  );
  const extensions = 'dist/driver/toolchain/build-extensions.js';
  return {
    build,
    libc,
    runtime: keyOf([...filesFor(build, 'runtime'), 'musl/replacements', extensions], libc),
  };
}

/** The sysroot, if it has been built. */
export function findSysroot(key: Sysroot = keys('fast')): Sysroot | undefined {
  const [libc, runtime] = [findCached('libc', key.libc), findCached('runtime', key.runtime)];
  return libc && runtime ? { build: key.build, libc, runtime } : undefined;
}

async function ensureLibc(build: Build): Promise<Sysroot> {
  requireSupportedMachine();
  const key = keys(build);
  const found = findSysroot(key);
  if (found) return found;
  await (await import('../setup/packages.js')).ensureSystemPackages();
  installBuiltInLibraries();
  const { buildExtensions } = await import('./build-extensions.js');
  const { buildLibc } = await import('./build-libc.js');
  const { buildRuntime } = await import('./build-runtime.js');
  const libc = await cachedDirectory('libc', key.libc, (root) => buildLibc(root, build));
  return {
    build,
    libc,
    runtime: await cachedDirectory('runtime', key.runtime, async (directory) => {
      await buildRuntime(directory, { libc, build });
      await buildExtensions(directory, { libc, build });
    }),
  };
}

export async function ensureSysroot(withCxx = false, build: Build = 'fast'): Promise<Sysroot> {
  const sysroot = await ensureLibc(build);
  if (!withCxx) return sysroot;
  const key = keyOf(
    [
      'libcxx/include',
      'libcxx/replacements',
      'dist/libcxx',
      'dist/driver/toolchain/build-libcxx.js',
      'runtime/heap/heap.h',
    ],
    basename(sysroot.libc),
  );
  const fill = async (root: string): Promise<void> =>
    (await import('./build-libcxx.js')).buildLibcxx(root, sysroot);
  return { ...sysroot, libcxx: await cachedDirectory('libcxx', key, fill) };
}

/** The folder of what only dynamic programs and shared libraries link. */
export function ensureDynamic(sysroot: Sysroot): Promise<string> {
  const builders = ['build-dynamic', 'dynamic', 'symbol-table'].map(
    (name) => `dist/driver/toolchain/${name}.js`,
  );
  const sources = ['musl/loader', 'runtime/loader', 'dist/musl/loader.js'];
  const key = keyOf([...sources, ...builders], basename(sysroot.runtime));
  return cachedDirectory('dynamic', key, async (directory) =>
    (await import('./build-dynamic.js')).buildDynamic(directory, sysroot),
  );
}

/**
 * The same for C++. A C program loads libc++.so.1 from here when it loads a C++ library, so these
 * folders must outlive the rest of the cache.
 */
export function ensureDynamicLibcxx(sysroot: Sysroot): Promise<string> {
  const sources = ['runtime/loader/separate/note.c', 'runtime/loader/loader.h'];
  const key = keyOf(
    [...sources, 'dist/driver/toolchain/build-dynamic.js'],
    basename(sysroot.libcxx!),
  );
  return cachedDirectory('shared-libcxx', key, async (directory) => {
    const { buildDynamicLibcxx } = await import('./build-dynamic.js');
    await buildDynamicLibcxx(directory, sysroot.libcxx!, await ensureDynamic(sysroot));
  });
}

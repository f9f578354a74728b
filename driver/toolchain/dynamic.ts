// The libraries and the linker's flags that make a shared library or a dynamic program.
import { join } from 'node:path';
import { findLlvm } from '../setup/tools.js';
import { ensureDynamic, ensureDynamicLibcxx, type Sysroot } from './sysroot.js';

export const LIBCXX_NAME = 'libc++.so.1';

/** The dynamic linker cannot read packed relocations. */
const PLAIN_RELOCATIONS = ['--pack-dyn-relocs=none', '-z', 'nopack-relative-relocs'];
/** Crash logs name a library by its build ID. */
export const LIBRARY_LINK_FLAGS = [...PLAIN_RELOCATIONS, '--build-id=sha1'];

const toLinker = (words: string[]): string[] => words.flatMap((word) => ['-Xlinker', word]);
const whole = (path: string): string[] => ['--whole-archive', path, '--no-whole-archive'];
const ifNeeded = (path: string): string[] => ['--as-needed', path, '--no-as-needed'];
/** The user's flags may have left the linker in any state. */
const RESET = ['-Bdynamic', '--no-whole-archive', '--no-as-needed'];

/** By flag, the numbers of `enum binding` in runtime/loader/loader.h. */
const BINDINGS = ['-Bno-symbolic', '-Bsymbolic-functions', '-Bsymbolic'];

/** The flags that leave the -Bsymbolic among the user's `words` to the dynamic linker. */
export function bindingArguments(words: string[]): string[] {
  const binding = BINDINGS.indexOf(words.findLast((word) => BINDINGS.includes(word)) ?? '');
  return binding > 0 ? toLinker([BINDINGS[0], `--defsym=__cup_binding=${binding}`]) : [];
}

/** What follows the user's files in a shared library. libc and the runtime are the program's. */
export async function libraryArguments(sysroot: Sysroot): Promise<string[]> {
  const dynamic = await ensureDynamic(sysroot);
  const libcxx = sysroot.libcxx && (await ensureDynamicLibcxx(sysroot));
  return toLinker([
    ...RESET,
    ...(libcxx ? ifNeeded(join(libcxx, LIBCXX_NAME)) : []),
    ...[join(dynamic, 'libc.so'), join(sysroot.runtime, 'extensions.a'), findLlvm().builtins],
    ...whole(join(dynamic, 'note.a')),
    ...LIBRARY_LINK_FLAGS,
  ]);
}

export interface ProgramParts {
  hasExecutor: boolean;
  /** The entry points that only a shared library defines. */
  sharedEntryPoints: string[];
}

/**
 * What follows the user's files in a dynamic program. The linker exports whatever both the program
 * and a shared library define, so naming libc.so and libc++.so.1 exports our libraries.
 */
export async function programArguments(sysroot: Sysroot, parts: ProgramParts): Promise<string[]> {
  const dynamic = await ensureDynamic(sysroot);
  const libcxx = sysroot.libcxx && (await ensureDynamicLibcxx(sysroot));
  return toLinker([
    ...RESET,
    ...parts.sharedEntryPoints.flatMap((name) => whole(join(dynamic, `${name}.a`))),
    ...(libcxx ? [...whole(join(libcxx, 'libc++.a')), ...ifNeeded(join(libcxx, LIBCXX_NAME))] : []),
    ...whole(join(dynamic, 'libc.a')),
    parts.hasExecutor ? join(sysroot.runtime, 'executor.a') : join(dynamic, 'no_executor.a'),
    ...[join(dynamic, 'libc.so'), join(sysroot.runtime, 'extensions.a'), findLlvm().builtins],
    ...['--no-dynamic-linker', ...PLAIN_RELOCATIONS],
  ]);
}

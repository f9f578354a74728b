// cup-cc calls this on every run, so it only looks at the file system and starts no process.
import { existsSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { UserError } from '../os/errors.js';

export interface Llvm {
  clang: string;
  lld: string;
  ar: string;
  symbolizer: string;
  /** libLLVM.so */
  library: string;
  /** Clang's own directory, which holds `include/`. */
  resourceDirectory: string;
  /** compiler-rt's archive of builtins. */
  builtins: string;
}

/** The Debian package that holds each part. */
export const LLVM_PACKAGES: Record<keyof Llvm, string> = {
  clang: 'clang-19',
  resourceDirectory: 'clang-19',
  library: 'llvm-19',
  ar: 'llvm-19',
  symbolizer: 'llvm-19',
  lld: 'lld-19',
  builtins: 'libclang-rt-19-dev',
};

const RESOURCES = 'lib/clang/19';

export function requireSupportedMachine(
  platform: string = process.platform,
  architecture: string = process.arch,
): void {
  if (platform === 'linux' && architecture === 'x64') return;
  throw new UserError(
    `cup-fuzz needs x86-64 Linux, and this is ${architecture} ${platform}. ` +
      'Run it on such a machine, or in an x86-64 virtual machine.',
  );
}

export function installCommand(packages: string[]): string {
  const sudo = process.getuid?.() === 0 ? '' : 'sudo ';
  return `${sudo}apt-get update && ${sudo}apt-get install ${packages.join(' ')}`;
}

/** Every file of this name on `PATH`, in order. */
export function findOnPath(name: string): string[] {
  const directories = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return directories.map((directory) => resolve(directory, name)).filter(existsSync);
}

function findPrefix(): string | undefined {
  if (process.env.CUP_LLVM_PREFIX) return resolve(process.env.CUP_LLVM_PREFIX);
  return [...findOnPath('clang-19'), ...findOnPath('clang')]
    .map((clang) => dirname(dirname(realpathSync(clang))))
    .find((prefix) => existsSync(join(prefix, RESOURCES, 'include')));
}

/** Those parts of LLVM 19 that are installed. */
export function locateLlvm(): Partial<Llvm> {
  const prefix = findPrefix();
  if (prefix === undefined) return {};
  const first = (...paths: string[]): string | undefined =>
    paths.map((path) => join(prefix, path)).find(existsSync);
  const tool = (name: string): string | undefined => first(`bin/${name}`, `bin/${name}-19`);
  return {
    clang: tool('clang'),
    lld: tool('ld.lld'),
    ar: tool('llvm-ar'),
    symbolizer: tool('llvm-symbolizer'),
    library: first(
      'lib/libLLVM.so.19.1',
      'lib64/libLLVM.so.19.1',
      'lib/libLLVM-19.so',
      '../x86_64-linux-gnu/libLLVM.so.19.1',
    ),
    resourceDirectory: first(RESOURCES),
    builtins: first(
      `${RESOURCES}/lib/linux/libclang_rt.builtins-x86_64.a`,
      ...['unknown-linux-gnu', 'pc-linux-gnu', 'redhat-linux-gnu'].map(
        (system) => `${RESOURCES}/lib/x86_64-${system}/libclang_rt.builtins.a`,
      ),
    ),
  };
}

/** The packages whose parts `llvm` lacks. */
export function missingLlvmPackages(llvm: Partial<Llvm> = locateLlvm()): string[] {
  const missing = Object.entries(LLVM_PACKAGES).filter(([part]) => !llvm[part as keyof Llvm]);
  return [...new Set(missing.map(([, name]) => name))];
}

export function findLlvm(): Llvm {
  const llvm = locateLlvm();
  const missing = missingLlvmPackages(llvm);
  if (missing.length === 0) return llvm as Llvm;
  const prefix = process.env.CUP_LLVM_PREFIX;
  throw new UserError(
    prefix
      ? `CUP_LLVM_PREFIX is ${prefix}, which lacks files of ${missing.join(', ')}. ` +
          'Point it at a complete LLVM 19, or unset it.'
      : `LLVM 19 is missing or incomplete. Install it with:\n  ${installCommand(missing)}\n` +
          'or point CUP_LLVM_PREFIX at an installation.',
  );
}

// One source file to one object: clang's front end, then the pass.
import { basename, join } from 'node:path';
import type { Statistics } from '../../instrument/pass/pipeline.js';
import type { Input, Invocation } from './arguments.js';
import { CODE_FLAGS, FRONT_END_FLAGS, libraryPath, runClang, targetFlags } from './clang.js';
import type { PassJob } from './pass.js';
import type { Sysroot } from './sysroot.js';

export const withExtension = (path: string, extension: string): string =>
  path.replace(/(\.[^./]*)?$/, extension);

// Clang searches this folder only for C++, so one command can compile both languages.
const cxxFlags = (include: string): string[] => [
  '-stdlib++-isystem',
  include,
  libraryPath(include, 'include/c++'),
];

/** The user's flags, between our defaults and what they must not change. */
export function compilerFlags(invocation: Invocation, sysroot: Sysroot): string[] {
  return [
    ...targetFlags(sysroot.libc),
    ...['-Qunused-arguments', '-gline-tables-only', '-fdebug-info-for-profiling', '-D__CUP__=1'],
    ...(invocation.coverage ? ['-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION'] : []),
    ...(sysroot.libcxx ? cxxFlags(join(sysroot.libcxx, 'include')) : []),
    ...invocation.flags,
    libraryPath(join(sysroot.libc, 'usr/include'), 'include'),
    ...CODE_FLAGS,
  ];
}

// Clang would name both after its own output, which here is a pipe or a temporary file.
function dependencyFlags(
  { flags, rulesFolder }: Invocation,
  { output, product }: Compilation,
): string[] {
  if (rulesFolder) return ['-MMD', '-MT', 'target', '-MF', join(rulesFolder, basename(output))];
  const has = (pattern: RegExp): boolean => flags.some((flag) => pattern.test(flag));
  if (!has(/^(-Wp,)?-MM?D/)) return [];
  return [
    ...(has(/^-MF|^-Wp,-MM?D,/) ? [] : ['-MF', withExtension(product, '.d')]),
    ...(has(/^-M[TQ]/) ? [] : ['-MQ', product]),
  ];
}

export interface Compilation {
  input: Input;
  output: string;
  /** The file that dependencies are written for. */
  product: string;
}

function printStatistics(path: string, statistics: Statistics): void {
  const counts = Object.entries(statistics).map(([name, count]) => `${name}=${count}`);
  process.stderr.write(`${path}: ${counts.join(' ')}\n`);
}

export async function compile(
  invocation: Invocation,
  sysroot: Sysroot,
  compilation: Compilation,
  runPass: (job: PassJob) => Promise<Statistics>,
): Promise<void> {
  const { input, output } = compilation;
  const { action, emitsIr, level, coverage, fieldBounds, optimizeChecks } = invocation;
  const flags = [
    ...compilerFlags(invocation, sysroot),
    ...dependencyFlags(invocation, compilation),
  ];
  const source = ['-x', input.language!, input.path];
  const failure = `Cannot compile ${input.path}.`;
  if (input.language!.startsWith('assembler')) {
    await runClang(
      [...flags, action === 'assemble' ? '-S' : '-c', ...source, '-o', output],
      failure,
    );
    return;
  }
  const module = await runClang([...flags, ...FRONT_END_FLAGS, ...source, '-o', '-'], failure, {
    capture: true,
  });
  const outputKind = emitsIr ? 'ir' : action === 'assemble' ? 'assembly' : 'object';
  const inlineRuntimePath = join(sysroot.libc, 'inline.bc');
  const statistics = await runPass({
    module,
    inlineRuntimePath,
    output,
    outputKind,
    level,
    coverage,
    fieldBounds,
    optimizeChecks,
  });
  if (invocation.printsStatistics) printStatistics(input.path, statistics);
}

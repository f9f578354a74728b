// One source file to one object: clang's front end, then the pass.
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { CoverageLists } from '../../instrument/coverage/lists.js';
import { projectPath } from '../os/project.js';
import type { Input, Invocation } from './arguments.js';
import { TEXT_FLAGS, logLacksAssemblerFile, mayNameAssemblerFile } from './assembler-files.js';
import { CODE_FLAGS, FRONT_END_FLAGS, libraryPath, targetFlags } from './clang.js';
import { findOptOuts, headerListFlags, mentionsOptOuts } from './opt-outs.js';
import { entryPointFlags } from './entry-points.js';
import type { Counts, PassJob, RunPass } from './pass.js';
import { sanitizerFlags, type Sanitizers } from './sanitizers.js';
import { headerFlags } from './search-paths.js';
import type { Sysroot } from './sysroot.js';
import { diagnosticLogFlags, explainMissingHeader } from './system-libraries.js';
import { runUserClang } from './user-tools.js';

export const withExtension = (path: string, extension: string): string =>
  path.replace(/(\.[^./]*)?$/, extension);

// Clang searches these folders only for C++, so one command can compile both languages.
const cxxFlags = (include: string): string[] =>
  [projectPath('libcxx/wrappers'), include].flatMap((folder) => [
    '-stdlib++-isystem',
    folder,
    libraryPath(folder, 'include/c++'),
  ]);

const FUZZING_FLAGS = [
  '-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION',
  // This marks functions `optforfuzzing`, so the optimiser keeps the branches that coverage counts.
  ...['-Xclang', '-fsanitize=fuzzer-no-link'],
];

/**
 * The user's flags, between our defaults and what they must not change. With `warnsOfUnused`, clang
 * says which of the user's flags have no effect, and so -Werror probes get its answer.
 */
export function compilerFlags(
  invocation: Invocation,
  sysroot: Sysroot,
  warnsOfUnused = false,
): string[] {
  return [
    '--start-no-unused-arguments',
    ...targetFlags(sysroot.libc),
    ...['-gline-tables-only', '-fdebug-info-for-profiling', '-D__CUP__=1'],
    ...(invocation.coverage ? [...FUZZING_FLAGS, ...entryPointFlags()] : []),
    ...(sysroot.libcxx ? cxxFlags(join(sysroot.libcxx, 'include')) : []),
    ...sanitizerFlags(invocation.sanitizers),
    ...headerFlags(invocation),
    warnsOfUnused ? '--end-no-unused-arguments' : '-Qunused-arguments',
    ...invocation.flags,
    '--start-no-unused-arguments',
    libraryPath(join(sysroot.libc, 'usr/include'), 'include'),
    ...CODE_FLAGS,
    ...(invocation.positionIndependence === 'pic' || invocation.isShared ? ['-fPIC'] : []),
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

function printStatistics(path: string, statistics: Counts): void {
  const counts = Object.entries(statistics).map(([name, count]) => `${name}=${count}`);
  process.stderr.write(`${path}: ${counts.join(' ')}\n`);
}

function coverageListsOf({ coverageLists, withoutEdges }: Sanitizers): CoverageLists {
  const read = (paths: string[]): string[] => paths.map((path) => readFileSync(path, 'utf8'));
  const ignore = [...read(coverageLists.ignore), ...(withoutEdges ? ['src:*'] : [])];
  return { allow: read(coverageLists.allow), ignore };
}

async function runFrontEnd(
  { sanitizers }: Invocation,
  flags: string[],
  { path, language }: Input,
): Promise<Pick<PassJob, 'module' | 'optOuts'>> {
  const scratch = mkdtempSync(join(tmpdir(), 'cup-front-'));
  try {
    const [headers, log] = [join(scratch, 'headers'), join(scratch, 'log')];
    const command = [...flags, '-x', language!, path];
    const records = [...headerListFlags(headers, flags), ...diagnosticLogFlags(log)];
    const run = (format: string[]): Promise<Uint8Array> =>
      runUserClang(
        [...command, ...FRONT_END_FLAGS, ...format, ...records, '-o', '-'],
        `Cannot compile ${path}.`,
        { capture: true },
      );
    const asText = mayNameAssemblerFile(path);
    const module = await run(asText ? TEXT_FLAGS : []).catch((error: unknown) => {
      if (!asText && path !== '-' && logLacksAssemblerFile(log)) {
        process.stderr.write('cup-cc: note: trying again, with the folders of -I.\n');
        return run(TEXT_FLAGS);
      }
      explainMissingHeader(log);
      throw error;
    });
    if (language === 'ir' || sanitizers.memory) return { module };
    const isFile = statSync(path, { throwIfNoEntry: false })?.isFile();
    const mayOptOut = isFile && mentionsOptOuts(path, headers, flags);
    const names = mayOptOut ? await findOptOuts(command, scratch) : [];
    return { module, optOuts: { areMarked: sanitizers.address, names } };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

export async function compile(
  invocation: Invocation,
  sysroot: Sysroot,
  compilation: Compilation,
  runPass: RunPass,
): Promise<void> {
  const { input, output } = compilation;
  const { action, emitsIr, level, coverage, fieldBounds, optimizeChecks } = invocation;
  const { vectorize, slpVectorize, unrollLoops, llvmOptions } = invocation;
  const isAssembly = input.language!.startsWith('assembler');
  // Clang would name the trace after its own output.
  const timeTrace = `-ftime-trace=${withExtension(compilation.product, '.json')}`;
  const flags = [
    ...compilerFlags(invocation, sysroot, !isAssembly),
    ...dependencyFlags(invocation, compilation),
  ].map((flag) => (flag === '-ftime-trace' ? timeTrace : flag));
  const source = ['-x', input.language!, input.path];
  const failure = `Cannot compile ${input.path}.`;
  if (isAssembly) {
    await runUserClang(
      [...flags, action === 'assemble' ? '-S' : '-c', ...source, '-o', output],
      failure,
    );
    return;
  }
  const { module, optOuts } = await runFrontEnd(invocation, flags, input);
  const outputKind = emitsIr ? 'ir' : action === 'assemble' ? 'assembly' : 'object';
  const inlineRuntimePath = join(sysroot.libc, 'inline.bc');
  const statistics = await runPass({
    module,
    inlineRuntimePath,
    tracksUninitialized: invocation.sanitizers.memory ? 'program' : undefined,
    output,
    outputKind,
    level,
    coverage,
    fieldBounds,
    passedFieldBounds: invocation.passedFieldBounds,
    optimizeChecks,
    vectorize,
    slpVectorize,
    unrollLoops,
    llvmOptions,
    optOuts,
    coverageLists: coverageListsOf(invocation.sanitizers),
  });
  if (invocation.printsStatistics) printStatistics(input.path, statistics);
}

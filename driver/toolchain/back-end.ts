// Code generation by clang. LLVM's C API cannot set a target machine's options, such as
// -ffunction-sections or the assembler's folders, so clang takes the instrumented IR when they matter.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { LLVM_OPTIONS } from '../../instrument/pass/options.js';
import { UserError } from '../os/errors.js';
import type { Invocation } from './arguments.js';
import { lacksAssemblerFile, mayNameAssemblerFile } from './assembler-files.js';
import { compilerFlags, withExtension, type Compilation } from './compile.js';
import type { PassJob, RunPass } from './pass.js';
import type { Sysroot } from './sysroot.js';
import { runUserClang } from './user-tools.js';

const FOLDER_FLAG = /^-(?:I|iquote|isystem)(.*)$/s;

/** Clang gives its assembler these folders only when it preprocesses. */
function assemblerFolders(flags: string[]): string[] {
  return flags.flatMap((flag, index) => {
    const folder = FOLDER_FLAG.exec(flag)?.[1];
    return folder === undefined ? [] : ['-Xassembler', `-I${folder || flags[index + 1]}`];
  });
}

/** Clang names side files after the object, which is temporary when the command also links. */
function sideFileFlags({ action, backEndFlags }: Invocation, product: string): string[] {
  if (action !== 'link') return [];
  const stackUsage = ['-stack-usage-file', withExtension(product, '.su')];
  return [
    ...(backEndFlags.includes('-dumpdir') ? [] : ['-dumpdir', `${product}-`]),
    ...(backEndFlags.includes('-fstack-usage') ? stackUsage.flatMap((f) => ['-Xclang', f]) : []),
  ];
}

/** The user's part of the command that turns the pass's IR into `product`, or into a part of it. */
function backEndFlagsOf(invocation: Invocation, product: string): string[] {
  const { flags, backEndFlags, level } = invocation;
  return [
    `-O${level}`,
    ...flags.filter((flag) => /^-(g|W(?!\w,)|w$|m(arch|tune)=)/.test(flag)),
    ...backEndFlags,
    ...assemblerFolders(flags),
    ...sideFileFlags(invocation, product),
    ...LLVM_OPTIONS.flatMap((option) => ['-mllvm', option]),
    ...['-Xclang', '-disable-llvm-passes'],
    // The front end has given its warnings about flags, and instrumented frames are larger.
    ...[
      '-Wno-override-module',
      '-Wno-unknown-warning-option',
      '-Wno-ignored-optimization-argument',
    ],
    '-Wno-error=frame-larger-than',
  ];
}

/** Returns a pass that leaves code generation to clang where the flags or the code need that. */
export function withClangBackEnd(
  invocation: Invocation,
  sysroot: Sysroot,
  { input, product }: Compilation,
  runPass: RunPass,
): RunPass {
  const throughClang = async (job: PassJob, asText: boolean): ReturnType<RunPass> => {
    const scratch = mkdtempSync(join(tmpdir(), 'cup-back-'));
    try {
      // Clang names a .dwo file after its input.
      const ir = join(scratch, withExtension(basename(input.path), asText ? '.ll' : '.bc'));
      const statistics = await runPass({
        ...job,
        output: ir,
        outputKind: asText ? 'ir' : 'bitcode',
      });
      const flags = backEndFlagsOf(invocation, product);
      const stage = job.outputKind === 'assembly' ? '-S' : '-c';
      await runUserClang(
        [...compilerFlags({ ...invocation, flags }, sysroot), stage, ir, '-o', job.output],
        `Cannot compile ${input.path}.`,
      );
      return statistics;
    } finally {
      rmSync(scratch, { recursive: true, force: true });
    }
  };
  return async (job) => {
    if (job.outputKind !== 'ir' && invocation.backEndFlags.length > 0)
      return throughClang(job, mayNameAssemblerFile(input.path));
    try {
      return await runPass(job);
    } catch (error) {
      if (error instanceof UserError && lacksAssemblerFile(error.message))
        return throughClang(job, true);
      throw error;
    }
  };
}

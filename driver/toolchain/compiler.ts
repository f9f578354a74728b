// Carries out a compiler's command line.
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { UserError } from '../os/errors.js';
import { inParallel } from '../os/parallel.js';
import { inputsOf, type Input, type Invocation } from './arguments.js';
import { withClangBackEnd } from './back-end.js';
import { BuildError } from './clang.js';
import { compile, compilerFlags, withExtension, type Compilation } from './compile.js';
import { link } from './link.js';
import { loadPass, withPassWorkers, type RunPass } from './pass.js';
import { answerProbe } from './probes.js';
import { buildOf } from './sanitizers.js';
import { ensureSysroot, type Sysroot } from './sysroot.js';
import { runUserClang } from './user-tools.js';

async function compileAll(
  invocation: Invocation,
  sysroot: Sysroot,
  compilations: Compilation[],
  loadedPass?: RunPass,
): Promise<void> {
  const compileOne = (compilation: Compilation, runPass: RunPass): Promise<void> =>
    compile(
      invocation,
      sysroot,
      compilation,
      withClangBackEnd(invocation, sysroot, compilation, runPass),
    );
  if (loadedPass) {
    for (const compilation of compilations) await compileOne(compilation, loadedPass);
    return;
  }
  if (compilations.length === 1) {
    let pass: ReturnType<typeof loadPass> | undefined;
    const compiled = compileOne(compilations[0], async (job) => (await pass!)(job));
    // Clang is running by now.
    if (!compilations[0].input.language!.startsWith('assembler')) pass = loadPass();
    await Promise.all([compiled, pass]);
    return;
  }
  await withPassWorkers((runPass) =>
    inParallel(compilations, (compilation) => compileOne(compilation, runPass)),
  );
}

async function compileOnly(
  invocation: Invocation,
  sysroot: Sysroot,
  sources: Input[],
  scratch: string,
  loadedPass?: RunPass,
): Promise<void> {
  if (invocation.output && sources.length > 1)
    throw new UserError(
      '-o names one file, and -c or -S would write several. Compile them one at a time.',
    );
  const extension = invocation.emitsIr ? '.ll' : invocation.action === 'assemble' ? '.s' : '.o';
  // LLVM would close standard output after writing to it.
  const printed = invocation.output === '-' ? join(scratch, 'output') : undefined;
  const compilations = sources.map((input) => {
    const product = invocation.output ?? withExtension(basename(input.path), extension);
    return { input, output: printed ?? product, product };
  });
  await compileAll(invocation, sysroot, compilations, loadedPass);
  if (printed) process.stdout.write(readFileSync(printed));
}

async function compileAndLink(
  invocation: Invocation,
  sysroot: Sysroot,
  sources: Input[],
  scratch: string,
  loadedPass?: RunPass,
): Promise<void> {
  const product = invocation.output ?? 'a.out';
  const objects = new Map(
    sources.map((input, index) => [input, join(scratch, `${index}-${basename(input.path)}.o`)]),
  );
  await compileAll(
    invocation,
    sysroot,
    [...objects].map(([input, output]) => ({ input, output, product })),
    loadedPass,
  );
  const items = invocation.linkItems.map((item) =>
    typeof item === 'string' ? item : { path: objects.get(item) ?? item.path },
  );
  // Clang refuses those of the flags that it does not know, and passes on those for the linker.
  await link(invocation, sysroot, [...invocation.backEndFlags, ...items], product);
}

function requireFiles({ output }: Invocation, inputs: Input[]): void {
  for (const { path } of inputs)
    if (path !== '-' && !existsSync(path))
      throw new UserError(`${path}: no such file. Check the path.`);
  if (output && !existsSync(dirname(output)))
    throw new UserError(`Cannot write ${output}: the folder ${dirname(output)} does not exist.`);
}

/** With `loadedPass`, the files go through it one at a time. */
export async function runCompiler(invocation: Invocation, loadedPass?: RunPass): Promise<void> {
  const inputs = inputsOf(invocation);
  requireFiles(invocation, inputs);
  if (await answerProbe(invocation)) return;
  const sysroot = await ensureSysroot(invocation.usesCxx, buildOf(invocation.sanitizers));
  if (invocation.action === 'delegate') {
    const files = inputs.flatMap(({ path, language }) => [
      '-x',
      language ?? (path === '-' ? 'c' : 'none'),
      path,
    ]);
    const output = invocation.output ? ['-o', invocation.output] : [];
    await runUserClang(
      [...compilerFlags(invocation, sysroot), ...files, ...output],
      'clang failed.',
    );
    return;
  }
  const sources = inputs.filter(({ language }) => language);
  const scratch = mkdtempSync(join(tmpdir(), 'cup-cc-'));
  try {
    await (invocation.action === 'link' ? compileAndLink : compileOnly)(
      invocation,
      sysroot,
      sources,
      scratch,
      loadedPass,
    );
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** Says why the command `name` failed, and returns its exit status. */
export function reportFailure(name: string, error: unknown): number {
  // After a tool's own diagnostics there is nothing to add.
  if (!(error instanceof BuildError))
    console.error(
      `${name}: error: ${error instanceof UserError ? error.message : (error as Error).stack}`,
    );
  return 2;
}

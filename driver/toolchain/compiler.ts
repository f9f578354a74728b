// Carries out a compiler's command line.
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { UserError } from '../os/errors.js';
import { inParallel } from '../os/parallel.js';
import { inputsOf, type Input, type Invocation } from './arguments.js';
import { runClang } from './clang.js';
import { compile, compilerFlags, withExtension, type Compilation } from './compile.js';
import { link } from './link.js';
import { loadPass, withPassWorkers } from './pass.js';
import { ensureSysroot, type Sysroot } from './sysroot.js';

async function compileAll(
  invocation: Invocation,
  sysroot: Sysroot,
  compilations: Compilation[],
): Promise<void> {
  if (compilations.length === 1) {
    let pass: ReturnType<typeof loadPass> | undefined;
    const compiled = compile(invocation, sysroot, compilations[0], async (job) =>
      (await pass!)(job),
    );
    // Clang is running by now.
    if (!compilations[0].input.language!.startsWith('assembler')) pass = loadPass();
    await Promise.all([compiled, pass]);
    return;
  }
  await withPassWorkers((runPass) =>
    inParallel(compilations, (compilation) => compile(invocation, sysroot, compilation, runPass)),
  );
}

async function compileOnly(
  invocation: Invocation,
  sysroot: Sysroot,
  sources: Input[],
  scratch: string,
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
  await compileAll(invocation, sysroot, compilations);
  if (printed) process.stdout.write(readFileSync(printed));
}

async function compileAndLink(
  invocation: Invocation,
  sysroot: Sysroot,
  sources: Input[],
  scratch: string,
): Promise<void> {
  const product = invocation.output ?? 'a.out';
  const objects = new Map(
    sources.map((input, index) => [input, join(scratch, `${index}-${basename(input.path)}.o`)]),
  );
  await compileAll(
    invocation,
    sysroot,
    [...objects].map(([input, output]) => ({ input, output, product })),
  );
  const items = invocation.linkItems.map((item) =>
    typeof item === 'string' ? item : { path: objects.get(item) ?? item.path },
  );
  await link(invocation, sysroot, items, product);
}

function requireFiles({ output }: Invocation, inputs: Input[]): void {
  for (const { path } of inputs)
    if (path !== '-' && !existsSync(path))
      throw new UserError(`${path}: no such file. Check the path.`);
  if (output && !existsSync(dirname(output)))
    throw new UserError(`Cannot write ${output}: the folder ${dirname(output)} does not exist.`);
}

export async function runCompiler(invocation: Invocation): Promise<void> {
  const inputs = inputsOf(invocation);
  requireFiles(invocation, inputs);
  const sysroot = await ensureSysroot(invocation.usesCxx);
  if (invocation.action === 'delegate') {
    const files = inputs.flatMap(({ path, language }) => [
      '-x',
      language ?? (path === '-' ? 'c' : 'none'),
      path,
    ]);
    const output = invocation.output ? ['-o', invocation.output] : [];
    await runClang([...compilerFlags(invocation, sysroot), ...files, ...output], 'clang failed.');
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
    );
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

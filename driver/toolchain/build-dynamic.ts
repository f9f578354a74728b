// What dynamic programs and shared libraries link, made from the archives that static programs
// link. docs/shared-libraries.md explains the parts.
import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { EDITS } from '../../musl/edits.js';
import { LOADER_EDITS } from '../../musl/loader.js';
import { compilerFlags, installHeaders } from '../../musl/recipe.js';
import { withProgress } from '../os/progress.js';
import { projectPath } from '../os/project.js';
import { unpackSource } from '../setup/sources.js';
import { findLlvm } from '../setup/tools.js';
import { runtimeFlags, sharedRuntimeFlags } from './build-runtime.js';
import { libraryPath, runTool } from './clang.js';
import { LIBRARY_LINK_FLAGS } from './dynamic.js';
import { applyEdits, archive, compileInstrumented, compilePlain, libraryFlags } from './library.js';
import { stubSource, symbolTableSource, type ExportedSymbol } from './symbol-table.js';
import type { Sysroot } from './sysroot.js';

/** libc's own name for a function has this suffix, which reports leave out as they do the optimiser's. */
const OWN = '.libc';
/** These must come from the same allocator as `free`, so no library replaces them. */
const ALLOCATOR = /^(posix_memalign|memalign|valloc|reallocarray)$/;
/** These stay as they are. Each module has its own of the first three, and gdb looks for the fourth. */
const NOT_SHARED = /^(_start|_init|_fini|_dl_debug_state|__cup_construct_modules)$/;
const SYMBOL_ROW = /^ *\d+: \w+ +(\d+) (\w+) +(?:GLOBAL|WEAK) +DEFAULT +\d+ (\S+)$/gm;

function run(tool: string, args: string[]): Promise<Buffer> {
  const { lld, symbolizer } = findLlvm();
  const program = tool === 'ld.lld' ? lld : join(dirname(symbolizer), tool);
  return runTool(program, args, 'Cannot build the dynamic linker.', { capture: true });
}

/** As in a static link, the first of two definitions counts. */
const combine = (inputs: string[], output: string): Promise<Buffer> =>
  run('ld.lld', ['-r', '-z', 'muldefs', '--whole-archive', ...inputs, '-o', output]);

async function symbolsOf(object: string): Promise<ExportedSymbol[]> {
  const listing = String(await run('llvm-readelf', ['--symbols', object]));
  return [...listing.matchAll(SYMBOL_ROW)]
    .filter(([, , , name]) => !NOT_SHARED.test(name))
    .map(([, size, type, name]) => ({
      name,
      size: Number(size),
      isData: type === 'OBJECT' || type === 'TLS',
      isThreadLocal: type === 'TLS',
      definition: name,
    }));
}

async function compileLoader(sysroot: Sysroot, scratch: string): Promise<string[]> {
  const { libc } = sysroot;
  const [tree, include] = [join(scratch, 'musl'), join(libc, 'usr/include')];
  await unpackSource('musl', tree);
  applyEdits(tree, [...EDITS, ...LOADER_EDITS]);
  installHeaders(tree, join(scratch, 'include'));
  const ours = projectPath('musl/loader');
  cpSync(ours, join(tree, 'ldso'), { recursive: true });
  const flags = [
    ...libraryFlags(libc),
    ...compilerFlags(tree, projectPath('musl/replacements'), include),
    `-I${projectPath('runtime')}`,
    libraryPath(tree, 'musl'),
    libraryPath(projectPath('runtime'), 'runtime'),
  ];
  const sources = sourcesIn(ours).map((path) => join(tree, 'ldso', basename(path)));
  const group = { sources, flags, filesAtOnce: sources.length };
  return compileInstrumented([group], scratch, sysroot, () => undefined);
}

const sourcesIn = (folder: string): string[] =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.c'))
    .map((name) => join(folder, name));

/**
 * Makes libc.o, which holds libc, the runtime and the dynamic linker, and returns its symbols.
 * libc's functions lose their public names, so that programs and libraries find them as they would
 * in a real libc.so. All else keeps its name, weakly, so that a program can replace it.
 */
async function buildLibcObject(
  sysroot: Sysroot,
  scratch: string,
  output: string,
): Promise<ExportedSymbol[]> {
  const inScratch = (name: string): string => join(scratch, name);
  const support = sourcesIn(projectPath('runtime/loader'));
  const runtime = join(sysroot.runtime, 'runtime.a');
  await combine(
    [
      ...(await compileLoader(sysroot, scratch)),
      ...(await compilePlain(support, sharedRuntimeFlags(sysroot), scratch)),
      runtime,
      join(sysroot.runtime, 'replacements.a'),
      join(sysroot.libc, 'usr/lib/libc.a'),
    ],
    inScratch('all.o'),
  );
  const symbols = await symbolsOf(inScratch('all.o'));
  const ofRuntime = new Set((await symbolsOf(runtime)).map(({ name }) => name));
  const keepsName = ({ name, isData }: ExportedSymbol): boolean =>
    isData || ofRuntime.has(name) || ALLOCATOR.test(name) || name.startsWith('__cup_');
  const renamed = symbols.filter((symbol) => !keepsName(symbol));
  // A program that replaces one of the other functions can still get the original from dlsym.
  const aliased = symbols.filter(
    (symbol) => keepsName(symbol) && !symbol.isData && !symbol.name.startsWith('__cup_'),
  );
  const lines = (name: string, some: ExportedSymbol[], format: (it: string) => string): string => {
    writeFileSync(inScratch(name), some.map((symbol) => `${format(symbol.name)}\n`).join(''));
    return inScratch(name);
  };
  const aliases = lines('aliases.ld', aliased, (name) => `HIDDEN("${name}${OWN}" = ${name});`);
  await combine([inScratch('all.o'), aliases], inScratch('aliased.o'));
  const renames = lines('renames', renamed, (name) => `${name} ${name}${OWN}`);
  await run('llvm-objcopy', [
    ...[`--redefine-syms=${renames}`, '--weaken'],
    `--set-symbols-visibility=${lines('hidden', renamed, (name) => name)}=hidden`,
    ...[inScratch('aliased.o'), output],
  ]);
  for (const symbol of [...renamed, ...aliased]) symbol.definition += OWN;
  return symbols;
}

/** Fills `directory` with the files that dynamic.ts names. */
export async function buildDynamic(directory: string, sysroot: Sysroot): Promise<void> {
  const scratch = join(directory, 'scratch');
  mkdirSync(scratch);
  const flags = runtimeFlags(sysroot.libc);
  async function assemble(name: string, text: string): Promise<string> {
    writeFileSync(join(scratch, name), text);
    return (
      await compilePlain([join(scratch, name)], [...flags, '-w', '-Qunused-arguments'], scratch)
    )[0];
  }
  await withProgress('Building the dynamic linker (once)', async () => {
    const symbols = await buildLibcObject(sysroot, scratch, join(scratch, 'libc.o'));
    // These are archives because libtool repeats every object that it sees in a link.
    for (const source of sourcesIn(projectPath('runtime/loader/separate'))) {
      const objects = await compilePlain(
        [source],
        [...sharedRuntimeFlags(sysroot), '-fPIC'],
        scratch,
      );
      await archive(join(directory, `${basename(source, '.c')}.a`), objects);
    }
    symbols.push(...(await symbolsOf(join(directory, 'no_executor.a'))));
    const table = await assemble('table.s', symbolTableSource(symbols));
    await archive(join(directory, 'libc.a'), [join(scratch, 'libc.o'), table]);
    const stub = await assemble('stub.s', stubSource(symbols));
    await run('ld.lld', ['-shared', '-soname=libc.so', stub, '-o', join(directory, 'libc.so')]);
  });
  rmSync(scratch, { recursive: true });
}

/** Fills `directory` with the C++ libraries as one object for programs, and as a shared library. */
export async function buildDynamicLibcxx(
  directory: string,
  libcxx: string,
  dynamic: string,
): Promise<void> {
  const [all, weak] = [join(directory, 'all.o'), join(directory, 'weak.o')];
  await combine([join(libcxx, 'libc++.a')], all);
  await run('llvm-objcopy', ['--weaken', all, weak]);
  await archive(join(directory, 'libc++.a'), [weak]);
  // It has no soname, so that the libraries that need it name it by its path.
  await run('ld.lld', [
    ...['-shared', '--eh-frame-hdr', '-z', 'defs', ...LIBRARY_LINK_FLAGS, all],
    ...[findLlvm().builtins, join(dynamic, 'libc.so')],
    ...['--whole-archive', join(dynamic, 'note.a'), '-o', join(directory, 'libc++.so.1')],
  ]);
  for (const path of [all, weak, `${weak}.list`]) rmSync(path);
}

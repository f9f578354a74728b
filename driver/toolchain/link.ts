// Links a static program, a dynamic one, or a shared library.
import { existsSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { readElf } from '../os/elf.js';
import { UserError } from '../os/errors.js';
import { findLlvm } from '../setup/tools.js';
import type { Input, Invocation } from './arguments.js';
import { ASSEMBLY_SYMBOLS, translateLinked, type Relink } from './assembly.js';
import { targetFlags } from './clang.js';
import { LIBCXX_NAME, bindingArguments, libraryArguments, programArguments } from './dynamic.js';
import { executorLinkFlags } from './entry-points.js';
import {
  BUILD_SYMBOLS,
  findForeignCode,
  refuseFastBuild,
  warnOfForeignCode,
  withForeignNote,
} from './foreign-code.js';
import { linkerWords, readTrace, traceFlags, type Trace } from './link-trace.js';
import { libraryFolderFlags, namesGlibcFolder } from './search-paths.js';
import { ensureSysroot, type Sysroot } from './sysroot.js';
import { adviceOnSearches } from './system-libraries.js';
import { runUserClang } from './user-tools.js';

// musl has all of these in its one archive. The system's own are glibc's.
const BUILT_IN =
  'c|m|pthread|dl|rt|util|crypt|resolv|xnet|atomic|gcc|gcc_s|gcc_eh|stdc\\+\\+|c\\+\\+|c\\+\\+abi';
const BUILT_IN_FLAG = new RegExp(`^-l(${BUILT_IN})$`);
const BUILT_IN_FILE = new RegExp(`^(/usr)?/lib.*/lib(${BUILT_IN})\\.(a|so[.\\d]*)$`);

// As glibc gives its threads, since that is what programs were tested with.
const THREAD_STACK_BYTES = 8 << 20;

const REBUILD = 'Configure without it, or build it from source with CC=cup-cc';
const listAdvice = (): [RegExp, string][] => [
  [
    /undefined (symbol|reference): __msan_/,
    'An object or library here was built with -fsanitize=memory. Link with that flag too, or build it again without.',
  ],
  [
    /undefined symbol: (operator (new|delete)|__gxx_personality_v0|_Unwind_Resume|std::__1::)/,
    'The C++ libraries are missing: link with cup-c++, or add -lstdc++.',
  ],
  [
    /undefined symbol: .*(std::__cxx11|__gnu_cxx)/,
    `An object or library here was built for libstdc++, and targets use libc++. ${REBUILD}.`,
  ],
  [
    /unable to find library/,
    `The system's libraries are built for glibc and are not searched. ${REBUILD}, and name its folder with -L. ${adviceOnSearches()}`,
  ],
  [
    /attempted static link of dynamic object/,
    'A shared library cannot be linked with -static. Leave that flag out, or use a static library.',
  ],
  [
    /recompile with -fPIC|cannot preempt symbol|cannot be used with -shared/,
    'Compile that object with -fPIC. Without it, cup-cc makes code for a fixed address.',
  ],
  [
    /undefined symbol: (__\w+_chk|__isoc\d+_\w+|__[fl]?xstat\w*|_IO_\w+|gnu_get_libc\w+|__cxa_thread_atexit_impl|fcntl64)$/m,
    `An object or library here was built for glibc, and targets use musl. ${REBUILD}.`,
  ],
  [
    /undefined symbol: (mallinfo2?|malloc_trim|mallopt|obstack_\w+|argp_\w+|fts_\w+)$/m,
    'That function is a glibc extension, and targets use musl. Configure the program without it.',
  ],
];

function linkerArguments(items: (Input | string)[]): string[] {
  return items.flatMap((item) => {
    if (typeof item === 'string')
      return BUILT_IN_FLAG.test(item) || namesGlibcFolder(item) ? [] : [item];
    return BUILT_IN_FILE.test(item.path) ? [] : [item.path];
  });
}

function explain(diagnostics: string): void {
  process.stderr.write(diagnostics);
  if (diagnostics === '') return;
  for (const [pattern, advice] of listAdvice())
    if (pattern.test(diagnostics)) process.stderr.write(`cup-cc: note: ${advice}\n`);
}

interface Link {
  invocation: Invocation;
  sysroot: Sysroot;
  items: (Input | string)[];
  output: string;
  /** Our own object of notes, for the second build. */
  notes?: string;
}

/** One run of the linker. What it printed is held back, since another run may take its place. */
interface Attempt extends Trace {
  diagnostics: string;
  error?: unknown;
  relink: Relink;
}

const ENTRY_POINTS = ['main', 'LLVMFuzzerTestOneInput'];
/** A program that calls one of these needs the dynamic linker, even if it links no library. */
const LOADER_FUNCTIONS = ['dlopen', 'dlsym', 'dladdr'];

/**
 * Projects are written for GNU ld. It accepts a version script that names absent symbols, and its
 * --gc-sections keeps a section that is reached only through `__start_NAME`.
 */
const AS_GNU_LD = '-Wl,--undefined-version,-z,nostart-stop-gc';

const commonFlags = ({ sysroot, output, notes }: Link): string[] => [
  ...targetFlags(sysroot.libc),
  ...['-Qunused-arguments', '-nostdlib', '-fuse-ld=lld', `--ld-path=${findLlvm().lld}`],
  ...['-o', output],
  ...(notes ? [notes] : []),
  ...traceFlags(sysroot.build === 'fast' ? ASSEMBLY_SYMBOLS : BUILD_SYMBOLS),
];

/** `libraries` are ours, which follow the user's files. */
async function attempt(job: Link, kind: string[], libraries: string[]): Promise<Attempt> {
  const { invocation, items } = job;
  return runLinker(job, [
    ...['-Wl,--eh-frame-hdr', '-Wl,-z,noexecstack', AS_GNU_LD, ...kind],
    ...traceFlags([...ENTRY_POINTS, ...LOADER_FUNCTIONS]),
    ...linkerArguments(items),
    ...(await libraryFolderFlags()),
    ...libraries,
    ...invocation.flags.filter((flag) => flag === '-v'),
  ]);
}

async function runLinker(job: Link, flags: string[]): Promise<Attempt> {
  const { items, output } = job;
  const args = [...commonFlags(job), ...flags];
  let [printed, diagnostics] = ['', ''];
  const error = await runUserClang(args, `Cannot link ${output}.`, {
    capture: true,
    onOutput: (text) => (printed = text),
    onDiagnostics: (text) => (diagnostics = text),
  }).then(
    () => undefined,
    (failure: unknown) => failure,
  );
  const relink: Relink = async (more) => (await runLinker(job, [...flags, ...more])).error;
  return { ...readTrace(printed, items), diagnostics, error, relink };
}

async function attemptLibrary(job: Link): Promise<Attempt> {
  const libraries = await libraryArguments(job.sysroot);
  const binding = bindingArguments(linkerWords(job.items));
  const first = await attempt(job, ['-shared'], [...libraries, ...binding]);
  // Assembly that is not position-independent links only if the static linker binds its symbols.
  return first.error && binding.length > 0 ? attempt(job, ['-shared'], libraries) : first;
}

function attemptProgram(job: Link, libraries: string[], more: string[] = []): Promise<Attempt> {
  const { invocation } = job;
  const kind = [
    ...['-static', '-no-pie', `-Wl,-z,stack-size=${THREAD_STACK_BYTES}`],
    ...(invocation.isStatic ? [] : ['-Wl,-Bdynamic,--no-dynamic-linker']),
    // Before the user's archives, so that the entry point is taken from one that has it.
    ...(invocation.coverage ? ENTRY_POINTS.map((name) => `-Wl,--undefined=${name}`) : []),
    ...more,
  ];
  const executor = invocation.coverage ? executorLinkFlags(invocation) : [];
  return attempt(job, kind, [...libraries, ...executor]);
}

function attemptStatic(job: Link): Promise<Attempt> {
  const { libc, runtime, libcxx } = job.sysroot;
  return attemptProgram(job, [
    ...(libcxx ? [join(libcxx, 'libc++.a')] : []),
    ...['-Wl,--whole-archive', join(runtime, 'runtime.a'), '-Wl,--no-whole-archive'],
    ...(job.invocation.coverage ? [join(runtime, 'executor.a')] : []),
    ...[join(runtime, 'replacements.a'), join(libc, 'usr/lib/libc.a')],
    ...[join(runtime, 'extensions.a'), findLlvm().builtins],
  ]);
}

async function attemptDynamic(job: Link, first: Attempt): Promise<Attempt> {
  const { coverage, exportsSymbols } = job.invocation;
  const usesCxx = first.sharedLibraries.some(({ needed }) =>
    needed.some((name) => basename(name) === LIBCXX_NAME),
  );
  const sysroot =
    usesCxx && !job.sysroot.libcxx ? await ensureSysroot(true, job.sysroot.build) : job.sysroot;
  const sharedEntryPoints = ENTRY_POINTS.filter(
    (name) => coverage && first.has('shared definition', name) && !first.has('definition', name),
  );
  const libraries = await programArguments(sysroot, { hasExecutor: coverage, sharedEntryPoints });
  return attemptProgram(job, libraries, exportsSymbols ? ['-Wl,--export-dynamic'] : []);
}

/**
 * Refuses a shared library that cup-cc did not build. If -l found it and there is an archive beside
 * it, this returns the items with the archive in its place.
 */
function withoutForeignLibraries(job: Link, tried: Attempt): Link['items'] | undefined {
  const path = tried.sharedLibraries.find(({ isOurLibrary }) => !isOurLibrary)?.path;
  if (path === undefined) return undefined;
  const flag = `-l${basename(path, '.so').slice('lib'.length)}`;
  const archive = path.replace(/\.so$/, '.a');
  if (job.items.includes(flag) && archive !== path && existsSync(archive))
    return job.items.map((item) => (item === flag ? { path: archive } : item));
  if (!tried.error && readElf(job.output)) rmSync(job.output);
  throw new UserError(
    `${path} is a shared library that cup-cc did not build, and one for glibc cannot be linked. ${REBUILD}. ${adviceOnSearches()}`,
  );
}

function needsDynamicLinker({ invocation, output }: Link, first: Attempt): boolean {
  if (invocation.isStatic) return false;
  if (LOADER_FUNCTIONS.some((name) => first.has('reference', name))) return true;
  // With --as-needed, the linker may have dropped every library.
  return (
    first.sharedLibraries.length > 0 && (!!first.error || readElf(output)?.needed.length !== 0)
  );
}

function checkProgram({ invocation, output }: Link, first: Attempt): void {
  if (invocation.isStatic && first.has('reference', 'dlopen') && !invocation.flags.includes('-w'))
    process.stderr.write(
      `cup-cc: note: ${basename(output)} calls dlopen, which always fails with -static.\n`,
    );
  const isDefined = (name: string): boolean =>
    first.has('definition', name) || first.has('shared definition', name);
  if (invocation.coverage && !ENTRY_POINTS.some(isDefined))
    throw new UserError(
      'No entry point: define `int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)` (with extern "C" in C++), or `main`.',
    );
}

/** A program is first linked as a static one. The linker's trace then shows whether it is. */
async function attemptAny(job: Link): Promise<[first: Attempt, last: Attempt]> {
  const { invocation, items } = job;
  if (items.includes('-r')) {
    const only = await runLinker(job, linkerArguments(items));
    return [only, only];
  }
  const first = invocation.isShared ? await attemptLibrary(job) : await attemptStatic(job);
  const replaced = withoutForeignLibraries(job, first);
  if (replaced) return attemptAny({ ...job, items: replaced });
  const isDynamic = !invocation.isShared && needsDynamicLinker(job, first);
  return [first, isDynamic ? await attemptDynamic(job, first) : first];
}

/** Only the trace shows which notes the file needs, so one with foreign code is linked again. */
async function attemptTracked(job: Link): ReturnType<typeof attemptAny> {
  const [first, last] = await attemptAny(job);
  try {
    refuseFastBuild(last);
  } catch (error) {
    if (!last.error && readElf(job.output)) rmSync(job.output);
    throw error;
  }
  const [foreign] = last.error ? [] : await findForeignCode(last);
  if (foreign === undefined) return [first, last];
  return withForeignNote(foreign, (notes) => attemptAny({ ...job, notes }));
}

export async function link(
  invocation: Invocation,
  sysroot: Sysroot,
  items: (Input | string)[],
  output: string,
): Promise<void> {
  const job = { invocation, sysroot, items, output };
  const [first, last] = await (sysroot.build === 'fast' ? attemptAny : attemptTracked)(job);
  process.stdout.write(last.rest);
  explain(last.diagnostics);
  if (last.error) throw last.error;
  if (sysroot.build !== 'fast') warnOfForeignCode(output);
  if (items.includes('-r')) return;
  if (!invocation.isShared) checkProgram(job, first);
  if (sysroot.build === 'fast') await translateLinked(invocation, output, last, last.relink);
}

import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { UserError } from '../os/errors.js';
import { findLlvm } from '../setup/tools.js';
import type { Input, Invocation } from './arguments.js';
import { runClang, targetFlags } from './clang.js';
import { executorLinkFlags } from './entry-points.js';
import type { Sysroot } from './sysroot.js';

// musl has all of these in its one archive. The system's own are glibc's.
const BUILT_IN =
  'c|m|pthread|dl|rt|util|crypt|resolv|xnet|atomic|gcc|gcc_s|gcc_eh|stdc\\+\\+|c\\+\\+|c\\+\\+abi';
const BUILT_IN_FLAG = new RegExp(`^-l(${BUILT_IN})$`);
const BUILT_IN_FILE = new RegExp(`^(/usr)?/lib.*/lib(${BUILT_IN})\\.(a|so[.\\d]*)$`);

// As glibc gives its threads, since that is what programs were tested with.
const THREAD_STACK_BYTES = 8 << 20;

const REBUILD = 'Configure without it, or build it from source with CC=cup-cc as a static library';
const ADVICE: [RegExp, string][] = [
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
    `The system's libraries are built for glibc and are not searched. ${REBUILD}, and name its folder with -L.`,
  ],
  [/attempted static link of dynamic object/, `A shared library cannot be linked. ${REBUILD}.`],
  [
    /undefined symbol: (__\w+_chk|__isoc\d+_\w+|__[fl]?xstat\w*|_IO_\w+|gnu_get_libc\w+|__cxa_thread_atexit_impl|fcntl64)$/m,
    `An object or library here was built for glibc, and targets use musl. ${REBUILD}.`,
  ],
  [
    /undefined symbol: (backtrace\w*|(get|set|make|swap)context|mallinfo2?|malloc_trim|mallopt|error|obstack_\w+|argp_\w+|fts_\w+)$/m,
    'That function is a glibc extension, and targets use musl. Configure the program without it.',
  ],
];

function linkerArguments(items: (Input | string)[]): string[] {
  return items.flatMap((item) => {
    if (typeof item === 'string') return BUILT_IN_FLAG.test(item) ? [] : [item];
    if (BUILT_IN_FILE.test(item.path)) return [];
    if (/\.so[.\d]*$/.test(item.path) && existsSync(item.path))
      throw new UserError(
        `${item.path} is a shared library, and CUP programs are static. ${REBUILD}.`,
      );
    return [item.path];
  });
}

function explain(diagnostics: string): void {
  process.stderr.write(diagnostics);
  for (const [pattern, advice] of ADVICE)
    if (pattern.test(diagnostics)) process.stderr.write(`cup-cc: note: ${advice}\n`);
}

/** Links `items`, and tells from the linker's trace who defines and uses a few symbols. */
export async function link(
  invocation: Invocation,
  sysroot: Sysroot,
  items: (Input | string)[],
  output: string,
): Promise<void> {
  if (invocation.isShared)
    throw new UserError(
      '-shared cannot work: CUP programs are linked statically. Build a static library instead (--disable-shared, -DBUILD_SHARED_LIBS=OFF).',
    );
  const { lld, builtins } = findLlvm();
  const common = [
    ...targetFlags(sysroot.libc),
    '-Qunused-arguments',
    '-nostdlib',
    '-fuse-ld=lld',
    `--ld-path=${lld}`,
    '-o',
    output,
  ];
  const failure = `Cannot link ${output}.`;
  if (items.includes('-r'))
    return void (await runClang([...common, ...linkerArguments(items)], failure));

  const whole = (name: string): string[] => [
    '-Wl,--whole-archive',
    join(sysroot.runtime, name),
    '-Wl,--no-whole-archive',
  ];
  const traced = ['dlopen', 'main', 'LLVMFuzzerTestOneInput'];
  const args = [
    ...common,
    ...[
      '-static',
      '-no-pie',
      '-Wl,--eh-frame-hdr',
      `-Wl,-z,stack-size=${THREAD_STACK_BYTES}`,
      '-Wl,-z,noexecstack',
    ],
    // CMake learns the architecture from this name, and without it cannot even find libm.
    `-L${join(sysroot.libc, 'usr/lib/x86_64-linux-gnu')}`,
    ...traced.map((symbol) => `-Wl,--trace-symbol=${symbol}`),
    // Before the user's archives, so that the entry point is taken from one that has it.
    ...(invocation.coverage ? ['-Wl,--undefined=main,--undefined=LLVMFuzzerTestOneInput'] : []),
    ...linkerArguments(items),
    ...(sysroot.libcxx ? [join(sysroot.libcxx, 'libc++.a')] : []),
    ...whole('runtime.a'),
    ...(invocation.coverage ? [join(sysroot.runtime, 'executor.a')] : []),
    ...(invocation.coverage ? executorLinkFlags(invocation) : []),
    ...[join(sysroot.runtime, 'replacements.a'), join(sysroot.libc, 'usr/lib/libc.a'), builtins],
    ...invocation.flags.filter((flag) => flag === '-v'),
  ];
  const printed = String(
    await runClang(args, failure, { capture: true, onDiagnostics: explain }),
  ).split(/(?<=\n)/);
  const isTrace = (line: string): boolean => traced.some((symbol) => line.endsWith(` ${symbol}\n`));
  process.stdout.write(printed.filter((line) => !isTrace(line)).join(''));

  const users = printed.filter(
    (line) =>
      isTrace(line) &&
      ![sysroot.runtime, sysroot.libc, '<internal>'].some((ours) => line.startsWith(ours)),
  );
  if (
    users.some((line) => line.endsWith('reference to dlopen\n')) &&
    !invocation.flags.includes('-w')
  )
    process.stderr.write(
      `cup-cc: note: ${basename(output)} calls dlopen, which always fails in a static program. Link in what it should load.\n`,
    );
  if (invocation.coverage && !users.some((line) => /: definition of (main|LLVM)/.test(line)))
    throw new UserError(
      'No entry point: define `int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)` (with extern "C" in C++), or `main`.',
    );
}

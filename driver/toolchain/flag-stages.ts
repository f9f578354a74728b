// Where each of clang's flags acts. Clang's front end makes the IR, but the optimiser and the code
// generator run inside the pass, where clang's flags do not reach. docs/compiler.md lists the outcome.

export type Stage =
  /** The IR records all that the flag asks for. */
  | 'front end'
  /** The flag may act later too, so clang generates the code and sees the flag at the link. */
  | 'any'
  | 'linker'
  /** Clang does the whole job, since no code is generated. */
  | 'delegate'
  /** The flag is accepted and has no effect. */
  | 'none';

const anyOf = (...patterns: string[]): RegExp => new RegExp(`^(${patterns.join('|')})$`, 's');

const USE_COVERAGE = 'its runtime is built for glibc. Use `cup-fuzz coverage` for line coverage.';
const NO_RUNTIME = 'there is no runtime library for it on the instrumented musl. Leave it out.';

const REFUSED: [RegExp, string][] = [
  [anyOf('-m(32|x32|16)', '-miamcu'), 'enriched pointers need 64 bits. Build for x86-64.'],
  [
    anyOf('--target=(?!(x86_64|amd64)(-\\w+)?-linux(-gnu|-musl)?$).*', '-mcmodel=kernel'),
    'CUP programs run on x86-64 Linux. Leave it out.',
  ],
  [anyOf('-dynamiclib'), 'it makes a library for macOS. Use -shared.'],
  [anyOf('--emit-static-lib'), 'cup-cc makes no archives. Compile with -c, and run ar.'],
  [
    anyOf('--sysroot=(?!/?$).*', '-isysroot.*'),
    'programs must use the instrumented musl. Name other folders with -I and -L.',
  ],
  [
    anyOf(
      '--?coverage',
      '-f(profile-arcs|test-coverage|coverage-mapping|coverage-mcdc|create-profile)',
      '-f(cs-)?profile(-instr)?-generate(=.*)?',
    ),
    USE_COVERAGE,
  ],
  [
    anyOf(
      '-pg?',
      '-fopenmp(=.*)?',
      '-f(xray-instrument|split-stack|emulated-tls|order-file-instrumentation)',
      '-fmemory-profile(=.*)?',
      '-fveclib=(?!none$).*',
      '-f(sjlj|seh|wasm)-exceptions',
      '-fno-use-init-array',
      '-mdaz-ftz',
      '-fsanitize-stats',
    ),
    NO_RUNTIME,
  ],
  [
    anyOf(
      '-f(profile-use|profile-sample-use|auto-profile|memory-profile-use)(=.*)?',
      '-f(pass-plugin|thinlto-index|thin-link-bitcode)=.*',
      '-fpseudo-probe-for-profiling',
      '-fembed-bitcode(-marker|=(?!off$).*)?',
      '-Rpass(-missed|-analysis)?(=.*)?',
      '-f(save-optimization-record|optimization-record-(file|passes))(=.*)?',
    ),
    "it acts in clang's own optimiser, and cup-cc runs another. Leave it out.",
  ],
  [
    anyOf('--?save-(temps|stats)(=.*)?'),
    "cup-cc does not go through clang's steps. Use -E, -S -emit-llvm or -S to see each result.",
  ],
  [
    anyOf('-MJ.*', '-gen-cdb-fragment-path'),
    "it would record cup-cc's inner command. Have the build system write compile_commands.json.",
  ],
  [anyOf('-fmodule-output'), 'name the file, with -fmodule-output=FILE.'],
  [anyOf('-working-directory(=.*)?'), 'change to that folder first.'],
  [anyOf('--config=.*'), 'cup-cc must see every flag. Give the file as @FILE.'],
  [anyOf('--driver-mode=(?!(gcc|g\\+\\+)$).*'), 'use cup-cc or cup-c++.'],
  [
    anyOf('-fsycl', '-fopenmp-targets=.*', '--offload(-arch|-link|=).*', '--hipstdpar'),
    'code for other devices cannot be checked. Leave it out.',
  ],
];

const NO_EFFECT = anyOf(
  // Each file is instrumented and compiled on its own.
  '-flto(=(full|thin|auto|jobserver))?',
  '-flto-jobs=\\d+',
  '-fno-lto',
  '-f(no-)?(fat-lto-objects|split-lto-unit|unified-lto)',
  '-f(no-)?(whole-program-vtables|virtual-function-elimination)',
  // The target, the linker and the standard libraries are always our own.
  '--target=.*',
  '--sysroot=.*',
  '-fuse-ld=(bfd|gold|lld|mold|ld|/.*|lld-\\d+)',
  '--ld-path=.*',
  '-stdlib=(libc\\+\\+|libstdc\\+\\+|platform)',
  '-rtlib=(libgcc|compiler-rt|platform)',
  '--?unwindlib=(libgcc|libunwind|none|platform)',
  '-(static|shared)-lib(gcc|stdc\\+\\+|a?san)',
  '-no(libc|stdlib\\+\\+)',
  // Reports need line tables.
  '-g(gdb)?0',
);

const DELEGATED = anyOf(
  '-(E|M|MM|###|fsyntax-only|fdriver-only)',
  '--?(help|help-hidden|version|target-help|print-.*)',
  '--autocomplete=.*',
  '-dump(version|machine|specs)',
  '-m(cpu|tune)=help',
  '-ccc-print-(phases|bindings)',
  '--(analyze|precompile|migrate)',
  '-(emit-(ast|interface-stubs)|extract-api|module-file-info|verify-pch|rewrite(-legacy)?-objc)',
  '-fmodule-header(=.*)?',
);

const LINKER = anyOf(
  '-[lLT].*',
  '-Wl,.*',
  '-([beKrstuXzZ]|Xlinker|rpath|filelist|Mach|-no-undefined|alias_list)',
  '-((weak_|reexport_)?framework|(weak|reexport)(_library|-l.*))',
);

// This list is only for speed. A flag that it lacks costs one more run of clang.
const FRONT_END = anyOf(
  '-[DUIFMi].*',
  '-W(?!a,).*',
  '-O.*',
  '-(w|v|H|C|CC|P|ansi|pipe|pthread|undef|trigraphs|Qunused-arguments|Xpreprocessor)',
  '--?(std=.*|pedantic(-errors)?|param(=.*)?|serialize-diagnostics)',
  '-no(stdinc(\\+\\+)?|stdlibinc|builtininc|-canonical-prefixes)',
  '-g([1-3]|gdb[1-3]?|dwarf(-[2-5])?|line-tables-only|mlt|(no-)?column-info|embed-source)?',
  '-m(64|arch=.*|tune=.*|fpmath=sse)',
  '-m(no-)?(s?sse.*|avx.*|aes|pclmul|bmi2?|popcnt|fma|f16c|lzcnt|sha|crc32|cx16|mmx)',
  '-m(no-)?(omit-leaf-frame-pointer|red-zone)',
  '-f(no-)?(sanitize|diagnostics-|visibility|builtin|strict-|stack-protector|template-|constexpr-).*',
  '-f(no-)?((un)?signed-char|wrapv|trapv|common|exceptions|rtti|inline(-functions)?|plt|math-errno)',
  '-f(no-)?(omit-frame-pointer|optimize-sibling-calls|(asynchronous-)?unwind-tables|gnu89-inline)',
  '-f(no-)?((color|caret)-diagnostics|stack-clash-protection|delete-null-pointer-checks|permissive)',
  '-f(no-)?(semantic-interposition|threadsafe-statics|sized-deallocation|ms-extensions|show-column)',
  '-f(no-)?((tree-)?(slp-)?vectorize|unroll-loops)',
  '-f(freestanding|cf-protection(=.*)?|time-trace.*)',
  '-f((debug|file|macro)-prefix-map|error-limit|message-length|trivial-auto-var-init)=.*',
);

/** Returns the reason and the cure, if the flag cannot be honoured. */
export const refusalOf = (flag: string): string | undefined =>
  REFUSED.find(([pattern]) => pattern.test(flag))?.[1];

export function stageOf(flag: string): Stage {
  if (NO_EFFECT.test(flag)) return 'none';
  if (DELEGATED.test(flag)) return 'delegate';
  if (LINKER.test(flag)) return 'linker';
  return FRONT_END.test(flag) ? 'front end' : 'any';
}

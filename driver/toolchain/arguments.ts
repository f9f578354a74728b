// Reads a compiler's command line: what to do, on which files, and with which flags.
import { existsSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';
import type { OptimizationLevel, PassOptions } from '../../instrument/pass/pipeline.js';
import { UserError } from '../os/errors.js';
import { asksLinkerForShared, defaultLinkMode, linkModeOf, type LinkMode } from './link-mode.js';
import { noSanitizers, readSanitizerFlag, type Sanitizers } from './sanitizers.js';

export interface Input {
  path: string;
  /** As `-x` names it; absent for what goes straight to the linker. */
  language?: string;
}

export interface Invocation extends PassOptions, LinkMode {
  /** `delegate`: clang does the whole job, since no code is generated. */
  action: 'delegate' | 'assemble' | 'compile' | 'link';
  output?: string;
  /** Files and linker flags, in their order. */
  linkItems: (Input | string)[];
  /** For clang's front end, which ignores those that it does not need. */
  flags: string[];
  /** The C++ headers and libraries are needed. */
  usesCxx: boolean;
  sanitizers: Sanitizers;
  /** With -fsanitize=fuzzer-no-link alone, a program that also has a harness runs its `main`. */
  prefersMain?: boolean;
  emitsIr: boolean;
  printsStatistics: boolean;
  /** A folder that gets a make rule for each source file, with the headers that it reads. */
  rulesFolder?: string;
}

const LANGUAGES: [RegExp, string][] = [
  [/^\.c$/, 'c'],
  [/^\.i$/, 'cpp-output'],
  [/^\.(cc|cp|cpp|cxx|c\+\+|C|CPP|CC)$/, 'c++'],
  [/^\.ii$/, 'c++-cpp-output'],
  [/^\.s$/, 'assembler'],
  [/^\.(S|sx)$/, 'assembler-with-cpp'],
  [/^\.(ll|bc)$/, 'ir'],
  [/^\.h$/, 'c-header'],
  [/^\.(hh|hpp|hxx)$/, 'c++-header'],
];

const TAKES_VALUE =
  /^(-[DUIBF]|-M[FTQJ]|-i(nclude|nclude-pch|macros|system|quote|dirafter|prefix|withprefix|withprefixbefore|sysroot)|-X(clang|assembler|preprocessor)|-mllvm|--param|--include|--serialize-diagnostics)$/;
const LINKER_TAKES_VALUE = /^(-[lLuzTe]|-Xlinker)$/;
const LINKER_FLAG = /^(-[lL].|-Wl,|-s$|-r$)/;
const DELEGATED =
  /^(-E|-M|-MM|-fsyntax-only|-###|--version|--help|-dump(version|machine)|--?print-.*)$/;
// Targets always use our own libraries and linker.
const IGNORED =
  /^(-f(no-)?lto(=.*)?|-static-.*|-stdlib=.*|--?rtlib=.*|-fuse-ld=.*|-g0|-gsplit-dwarf)$/;
const REFUSED: [RegExp, string][] = [
  [/^-dynamiclib$/, 'it makes a library for macOS. Use -shared.'],
  [/^-m(32|x32|16)$/, 'enriched pointers need 64 bits. Build for x86-64.'],
];

/** Words as a shell splits them, with quotes and backslashes. */
export function splitResponseFile(text: string): string[] {
  const words = text.match(/(?:[^\s"'\\]|\\[^]|"(?:[^"\\]|\\[^])*"|'[^']*')+/g) ?? [];
  const unescape = (part: string): string => part.replace(/\\([^])/g, '$1');
  return words.map((word) =>
    word.replace(
      /\\([^])|"((?:[^"\\]|\\[^])*)"|'([^']*)'/g,
      (_, escaped?: string, double?: string, single?: string) =>
        escaped ?? single ?? unescape(double!),
    ),
  );
}

function expandResponseFiles(args: string[], parents: string[] = []): string[] {
  return args.flatMap((arg) => {
    if (!arg.startsWith('@') || !existsSync(arg.slice(1))) return [arg];
    if (parents.includes(arg))
      throw new UserError(`The response file ${arg.slice(1)} includes itself.`);
    return expandResponseFiles(splitResponseFile(readFileSync(arg.slice(1), 'utf8')), [
      ...parents,
      arg,
    ]);
  });
}

function levelOf(flag: string): OptimizationLevel {
  const level = flag.slice(2);
  if (/^[0-3sz]$/.test(level)) return level as OptimizationLevel;
  return level === '' || level === 'g' ? '1' : '3';
}

// Build systems name the system's headers for a library's sake. glibc's must not hide musl's.
function demoteSystemHeaders(flags: string[]): string[] {
  const isSystem = (path = ''): boolean => /^\/usr\/include(\/x86_64-linux-gnu)?\/?$/.test(path);
  return flags.map((flag, index) => {
    const [, option, path] = /^(-I|-isystem)(.*)$/.exec(flag) ?? [];
    return option && isSystem(path || flags[index + 1]) ? `-idirafter${path}` : flag;
  });
}

const SWITCHES: Record<string, Partial<Invocation>> = {
  '-emit-llvm': { emitsIr: true },
  '--stats': { printsStatistics: true },
  '--field-bounds': { fieldBounds: true },
  '--no-field-bounds': { fieldBounds: false },
  '--no-optimize-checks': { optimizeChecks: false },
};

export const inputsOf = ({ linkItems }: Invocation): Input[] =>
  linkItems.filter((item) => typeof item !== 'string');

/** As `cup-c++`, .c files are C++ too. */
export function parseArguments(given: string[], asCxx = false): Invocation {
  const invocation: Invocation = {
    ...defaultLinkMode(),
    action: 'link',
    linkItems: [],
    flags: [],
    usesCxx: asCxx,
    sanitizers: noSanitizers(),
    emitsIr: false,
    printsStatistics: false,
    level: '0',
    coverage: false,
    fieldBounds: true,
    optimizeChecks: true,
  };
  const { flags, linkItems } = invocation;
  const args = expandResponseFiles(given);
  const linksFuzzer = args.some((arg) => /^-fsanitize=(.*,)?fuzzer(,|$)/.test(arg));
  let language: string | undefined;
  for (let arg = args.shift(); arg !== undefined; arg = args.shift()) {
    const flag = arg;
    const value = (): string => {
      if (args.length === 0) throw new UserError(`${flag} needs a value after it.`);
      return args.shift()!;
    };
    const refusal = REFUSED.find(([pattern]) => pattern.test(flag));
    if (refusal) throw new UserError(`${flag} cannot work: ${refusal[1]}`);
    if (flag === '-' || !flag.startsWith('-')) {
      const named = LANGUAGES.find(([pattern]) => pattern.test(extname(flag)))?.[1];
      const guessed = asCxx ? named?.replace(/^c(?=$|-header)/, 'c++') : named;
      linkItems.push({
        path: flag,
        language: language && language !== 'none' ? language : guessed,
      });
    } else if (flag in SWITCHES) Object.assign(invocation, SWITCHES[flag]);
    else if (linkModeOf(flag)) Object.assign(invocation, linkModeOf(flag));
    else if (flag === '-c' || flag === '-S') flags.push(flag);
    else if (flag.startsWith('-o')) invocation.output = flag.slice(2) || value();
    else if (flag.startsWith('-x')) language = flag.slice(2) || value();
    else if (/^-f(no-)?sanitize/.test(flag))
      flags.push(...(readSanitizerFlag(invocation.sanitizers, flag) ?? [flag]));
    else if (flag === '-l' || flag === '-L') linkItems.push(flag + value());
    else if (LINKER_TAKES_VALUE.test(flag)) linkItems.push(flag, value());
    else if (LINKER_FLAG.test(flag)) linkItems.push(flag);
    else if (TAKES_VALUE.test(flag)) flags.push(flag, value());
    else if (!IGNORED.test(flag)) flags.push(flag);
    if (asksLinkerForShared(flag)) invocation.isShared = true;
    if (/^-O/.test(flag)) invocation.level = levelOf(flag);
  }

  invocation.coverage = invocation.sanitizers.fuzzer;
  const inputs = inputsOf(invocation);
  invocation.prefersMain = !linksFuzzer;
  invocation.usesCxx ||= linkItems.some((item) =>
    typeof item === 'string' ? /^-l(std)?c\+\+$/.test(item) : item.language?.startsWith('c++'),
  );
  const onlyHeaders =
    inputs.every((input) => input.language?.endsWith('-header')) &&
    !linkItems.some((item) => typeof item === 'string' && item.startsWith('-l'));
  if (onlyHeaders || flags.some((flag) => DELEGATED.test(flag))) invocation.action = 'delegate';
  else if (flags.includes('-S')) invocation.action = 'assemble';
  else if (flags.includes('-c')) invocation.action = 'compile';
  invocation.flags = demoteSystemHeaders(flags.filter((flag) => flag !== '-c' && flag !== '-S'));
  return invocation;
}

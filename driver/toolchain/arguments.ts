// Reads a compiler's command line: what to do, on which files, and with which flags.
import { existsSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';
import type { OptimizationLevel, PassOptions } from '../../instrument/pass/pipeline.js';
import { UserError } from '../os/errors.js';
import { readArguments } from './clang-options.js';
import { refusalOf, stageOf } from './flag-stages.js';
import { replaceFuzzingEngine } from './fuzzing-engine.js';
import { asksLinkerForShared, defaultLinkMode, linkModeOf, type LinkMode } from './link-mode.js';
import { noSanitizers, readSanitizerFlag, refuseConflicts, type Sanitizers } from './sanitizers.js';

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
  /** For clang's front end. */
  flags: string[];
  /** Those of `flags` that may also act in the code generator, the assembler or the link. */
  backEndFlags: string[];
  /** The C++ headers and libraries are needed. */
  usesCxx: boolean;
  sanitizers: Sanitizers;
  /** With -fsanitize=fuzzer-no-link alone, a program that also has a harness runs its `main`. */
  prefersMain?: boolean;
  translatesAssembly: boolean;
  emitsIr: boolean;
  printsStatistics: boolean;
  /** A folder that gets a make rule for each source file, with the headers that it reads. */
  rulesFolder?: string;
}

const LANGUAGES: [RegExp, string][] = [
  [/^\.c$/, 'c'],
  [/^\.i$/, 'cpp-output'],
  [/^\.(cc|cp|cpp|cxx|c\+\+|C|CPP|CC)$/, 'c++'],
  [/^\.(cppm|ccm|cxxm|c\+\+m)$/, 'c++-module'],
  [/^\.ii$/, 'c++-cpp-output'],
  [/^\.s$/, 'assembler'],
  [/^\.(S|sx)$/, 'assembler-with-cpp'],
  [/^\.(ll|bc)$/, 'ir'],
  [/^\.h$/, 'c-header'],
  [/^\.(hh|hpp|hxx)$/, 'c++-header'],
];

function languageOf(path: string, asCxx: boolean): string | undefined {
  const named = LANGUAGES.find(([pattern]) => pattern.test(extname(path)))?.[1];
  return asCxx ? named?.replace(/^c(?=$|-header)/, 'c++') : named;
}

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
  '--passed-field-bounds': { passedFieldBounds: true },
  '--no-passed-field-bounds': { passedFieldBounds: false },
  '--no-translate-assembly': { translatesAssembly: false },
  '--no-optimize-checks': { optimizeChecks: false },
};

/** These flags are for the optimiser, which runs in the pass. */
function readOptimizerFlag(invocation: Invocation, flag: string, values: string[]): void {
  const [, no, name] =
    /^-f(no-)?(?:tree-)?(vectorize|slp-vectorize|unroll-loops)$/.exec(flag) ?? [];
  if (name === 'vectorize') invocation.vectorize = !no;
  if (name === 'slp-vectorize') invocation.slpVectorize = !no;
  if (name === 'unroll-loops') invocation.unrollLoops = !no;
  if (flag === '-mllvm') (invocation.llvmOptions ??= []).push(...values);
  if (/^-O(?!bjC)/.test(flag)) invocation.level = levelOf(flag);
}

export const inputsOf = ({ linkItems }: Invocation): Input[] =>
  linkItems.filter((item) => typeof item !== 'string');

/** As `cup-c++`, .c files are C++ too. */
export function parseArguments(given: string[], asCxx = false): Invocation {
  const args = readArguments(expandResponseFiles(given)).map(replaceFuzzingEngine);
  const options = args.flatMap((arg) => ('flag' in arg ? [arg.flag] : []));
  const isCxx = asCxx || options.includes('--driver-mode=g++');
  const invocation: Invocation = {
    ...defaultLinkMode(),
    action: 'link',
    linkItems: [],
    flags: [],
    backEndFlags: [],
    usesCxx: isCxx,
    sanitizers: noSanitizers(),
    translatesAssembly: true,
    emitsIr: false,
    printsStatistics: false,
    level: '0',
    coverage: false,
    fieldBounds: true,
    optimizeChecks: true,
  };
  const { flags, backEndFlags, linkItems } = invocation;
  const linksFuzzer = options.some((flag) => /^-fsanitize=(.*,)?fuzzer(,|$)/.test(flag));
  let language = 'none';
  for (const arg of args) {
    if ('path' in arg) {
      const { path } = arg;
      linkItems.push({ path, language: language === 'none' ? languageOf(path, isCxx) : language });
      continue;
    }
    const { flag, values } = arg;
    const refusal = refusalOf(flag);
    if (refusal) throw new UserError(`${flag} cannot work: ${refusal}`);
    const stage = stageOf(flag);
    if (flag in SWITCHES) Object.assign(invocation, SWITCHES[flag]);
    else if (linkModeOf(flag)) Object.assign(invocation, linkModeOf(flag));
    else if (/^(-c|-S|--driver-mode=.*)$/.test(flag)) continue;
    else if (flag === '-o') invocation.output = values[0];
    else if (flag === '-x') language = values[0];
    else if (/^-f(no-)?sanitize/.test(flag))
      flags.push(...(readSanitizerFlag(invocation.sanitizers, flag) ?? [flag]));
    else if (flag === '-l' || flag === '-L') linkItems.push(flag + values[0]);
    else if (stage === 'linker') linkItems.push(flag, ...values);
    else if (stage !== 'none') {
      flags.push(flag, ...values);
      if (stage === 'any') backEndFlags.push(flag, ...values);
    }
    // Reports then name inlined functions even without the .dwo files.
    if (flag.startsWith('-gsplit-dwarf')) flags.push('-fsplit-dwarf-inlining');
    if (asksLinkerForShared(flag)) invocation.isShared = true;
    readOptimizerFlag(invocation, flag, values);
  }

  refuseConflicts(invocation.sanitizers);
  invocation.coverage = invocation.sanitizers.fuzzer;
  const inputs = inputsOf(invocation);
  invocation.prefersMain = !linksFuzzer;
  invocation.usesCxx ||= linkItems.some((item) =>
    typeof item === 'string' ? /^-l(std)?c\+\+$/.test(item) : item.language?.startsWith('c++'),
  );
  const onlyHeaders =
    inputs.every((input) => input.language?.endsWith('-header')) &&
    !linkItems.some((item) => typeof item === 'string' && item.startsWith('-l'));
  if (onlyHeaders || options.some((flag) => stageOf(flag) === 'delegate'))
    invocation.action = 'delegate';
  else if (options.includes('-S')) invocation.action = 'assemble';
  else if (options.includes('-c')) invocation.action = 'compile';
  invocation.flags = demoteSystemHeaders(flags);
  return invocation;
}

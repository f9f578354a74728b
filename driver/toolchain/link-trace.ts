// Reads the linker's trace: which of the user's files it loaded, and who defines and uses a few
// symbols.
import { existsSync } from 'node:fs';
import { readElf, type ElfFile } from '../os/elf.js';
import { cachePath } from '../os/project.js';
import type { Input } from './arguments.js';

type Mention = 'reference' | 'definition' | 'shared definition';

export interface Trace {
  sharedLibraries: (ElfFile & { path: string })[];
  /** The user's object files. A member of an archive is named as `archive(member)`. */
  objects: string[];
  /** The user's files that mention the symbol in this way. */
  filesWith(mention: Mention, symbol: string): string[];
  /** Whether one of the user's files mentions the symbol in this way. */
  has(mention: Mention, symbol: string): boolean;
  /** What else the linker printed. */
  rest: string;
}

const SYMBOL_LINE = /^(.*): (reference|(?:\w+ )?definition) (?:to|of) (\S+)$/;
const ARCHIVE_MEMBER = /^(\S.*)\([^()]+\)$/;
const OURS = ['libc', 'libcxx', 'runtime', 'dynamic', 'shared-libcxx'];

/** The archive that holds an object of the trace, or else the object itself. */
export const containerOf = (object: string): string =>
  existsSync(object) ? object : (ARCHIVE_MEMBER.exec(object)?.[1] ?? object);

export const traceFlags = (symbols: string[]): string[] => [
  '-Wl,--trace',
  ...symbols.map((symbol) => `-Wl,--trace-symbol=${symbol}`),
];

/** The user's flags for the linker, with each -Wl list taken apart. */
export const linkerWords = (items: (Input | string)[]): string[] =>
  items.flatMap((item) => (typeof item === 'string' ? item.split(',') : []));

/** The user's `items` may ask for a trace too, which then stays in the rest. */
export function readTrace(printed: string, items: (Input | string)[]): Trace {
  const words = linkerWords(items);
  const showsFiles = words.some((word) => /^(-t|--?trace)$/.test(word));
  const showsSymbols = words.some((word) => /^(-y|--?trace-symbol)/.test(word));
  const folders = OURS.map((name) => `${cachePath(name)}/`);
  const isUsers = (file: string): boolean =>
    file !== '<internal>' && !folders.some((folder) => file.startsWith(folder));
  const [mentions, files] = [new Map<string, string[]>(), [] as string[]];
  const filesWith = (mention: string, symbol: string): string[] =>
    mentions.get(`${mention} ${symbol}`) ?? [];
  const rest = printed.split(/(?<=\n)/).filter((text) => {
    const line = text.replace(/\n$/, '');
    const [, file, mention, symbol] = SYMBOL_LINE.exec(line) ?? [];
    if (file !== undefined) {
      const others = filesWith(mention, symbol);
      if (isUsers(file)) others.push(file);
      mentions.set(`${mention} ${symbol}`, others);
      return showsSymbols;
    }
    if (!existsSync(containerOf(line))) return true;
    if (isUsers(line)) files.push(line);
    return showsFiles;
  });
  const sharedLibraries = [...new Set(files)].flatMap((path) => {
    const elf = path.endsWith('.o') ? undefined : readElf(path);
    return elf?.isSharedLibrary ? [{ ...elf, path }] : [];
  });
  const objects = files.filter((file) => !sharedLibraries.some(({ path }) => path === file));
  const has = (mention: Mention, symbol: string): boolean => filesWith(mention, symbol).length > 0;
  return { sharedLibraries, objects, filesWith, has, rest: rest.join('') };
}

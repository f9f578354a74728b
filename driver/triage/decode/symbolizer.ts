// Runs one long-lived llvm-symbolizer, which answers each address with a line of JSON.
import { spawn } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { normalize } from 'node:path';
import { createInterface } from 'node:readline';
import { z } from 'zod';
import { readConfig } from '../../os/config.js';
import { UserError } from '../../os/errors.js';
import { findLlvm } from '../../setup/tools.js';
import { MAX_SOURCE_CHARACTERS, type Site, type SourceLine } from '../bugs/bug.js';
import { hexadecimal } from '../bugs/pointer.js';

export interface Symbolizer {
  /** The frames at an address, innermost inlined one first. */
  lookUp(address: bigint): Promise<Site[]>;
  close(): Promise<void>;
}

/** Half of these precede the line, which is enough to count identical lines in most functions. */
const CONTEXT_LINES = 1001;
/** A report shows this many lines on either side of the fault. */
const SHOWN_LINES = 3;

const patterns = z.array(z.string()).transform((list) => new RegExp(list.join('|'), 'i'));
const ignoredSchema = z.strictObject({ files: patterns, checks: patterns, wrappers: patterns });

let ignoredFrames: z.output<typeof ignoredSchema> | undefined;

function readIgnored(): z.output<typeof ignoredSchema> {
  return (ignoredFrames ??= readConfig('ignored-frames.yaml', ignoredSchema));
}

/** Whether a source file belongs to libc, the runtime or the system, and not to the user. */
export function isLibraryFile(file: string): boolean {
  return readIgnored().files.test(file);
}

export const isWrapper = (name: string): boolean => readIgnored().wrappers.test(name);

interface RawSymbol {
  FileName: string;
  FunctionName: string;
  Line: number;
  Column: number;
  StartLine: number;
  StartAddress: string;
  Source?: string;
}

interface Source {
  text: string;
  /** The number of earlier lines in its function that have the same text. */
  identicalBefore: number;
  context: SourceLine[];
}

// Clang embeds no source for a file that it first meets in a macro's expansion.
function linesAround({ Source, FileName, Line }: RawSymbol): SourceLine[] {
  if (Source) {
    const matches = [...Source.matchAll(/^ *(\d+) [ >]: ([^\n]*)/gm)];
    return matches.map((match) => ({ line: Number(match[1]), text: match[2].trimEnd() }));
  }
  try {
    if (!statSync(FileName).isFile()) return [];
    return readFileSync(FileName, 'utf8')
      .split('\n')
      .map((text, index) => ({ line: index + 1, text: text.trimEnd() }))
      .filter(({ line }) => Math.abs(line - Line) < CONTEXT_LINES / 2);
  } catch {
    return [];
  }
}

function readSource(symbol: RawSymbol): Source | null {
  const { Line, StartLine } = symbol;
  const lines = linesAround(symbol);
  const squeezed = ({ text }: SourceLine): string => text.trim().replace(/\s+/g, ' ');
  const own = lines.find(({ line }) => line === Line);
  if (!own) return null;
  const text = squeezed(own);
  const earlier = lines.filter(({ line }) => line >= StartLine && line < Line);
  return {
    text,
    identicalBefore: earlier.filter((other) => squeezed(other) === text).length,
    context: lines
      .filter(({ line }) => Math.abs(line - Line) <= SHOWN_LINES)
      .map(({ line, text }) => ({ line, text: text.slice(0, MAX_SOURCE_CHARACTERS) })),
  };
}

function toSite(symbol: RawSymbol, address: bigint, ignored: z.output<typeof ignoredSchema>): Site {
  // Without line tables, the symbol table may still give a bare file name.
  const located = symbol.Line > 0 || symbol.FileName.includes('/');
  const user = located && !ignored.files.test(symbol.FileName);
  const source = user ? readSource(symbol) : null;
  // Optimisation renames the copies that it makes of a function.
  const name = symbol.FunctionName.replace(/(\.[\w.]+| \(\.[\w.]+\))$/, '') || '??';
  return {
    frame: {
      file: symbol.FileName && normalize(symbol.FileName),
      line: symbol.Line,
      column: symbol.Column,
      function: name,
      address: hexadecimal(address),
      user,
      source: source?.text.slice(0, MAX_SOURCE_CHARACTERS) ?? null,
    },
    anchor: source
      ? `${source.text.replaceAll(' ', '')}#${source.identicalBefore}`
      : `+${symbol.Line - symbol.StartLine}`,
    context: source?.context ?? [],
    wrapper: isWrapper(name),
    check: ignored.checks.test(name) || ignored.checks.test(symbol.FileName),
    functionStart: symbol.StartAddress ? BigInt(symbol.StartAddress) : null,
  };
}

/** This serves a log whose binary is gone. Each frame is then only its address. */
export const NO_SYMBOLS: Symbolizer = {
  async lookUp(at) {
    const address = hexadecimal(at);
    const frame = { file: '', line: 0, column: 0, function: '??', address, source: null };
    const site = { anchor: address, context: [], wrapper: false, functionStart: null };
    return [{ ...site, frame: { ...frame, user: false }, check: false }];
  },
  close: async () => {},
};

export function openSymbolizer(binary: string): Symbolizer {
  const ignored = readIgnored();
  const options = ['--output-style=JSON', '--no-debuginfod'];
  const child = spawn(
    findLlvm().symbolizer,
    [`--obj=${binary}`, `--print-source-context-lines=${CONTEXT_LINES}`, ...options],
    // It is detached so that it survives Ctrl-C for the last reports. It exits when its input closes.
    { stdio: ['pipe', 'pipe', 'ignore'], detached: true },
  );
  const closed = new Promise<void>((resolve) => child.on('close', () => resolve()));
  // Either failure ends the output, which `ask` reports.
  child.on('error', () => undefined);
  child.stdin.on('error', () => undefined);
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  async function ask(address: bigint): Promise<Site[]> {
    child.stdin.write(`${hexadecimal(address)}\n`);
    const { done, value } = await answers.next();
    const answer = done ? { Error: { Message: 'llvm-symbolizer died' } } : JSON.parse(value);
    if (answer.Error) {
      throw new UserError(`Cannot read the symbols of ${binary}: ${answer.Error.Message}`);
    }
    return (answer.Symbol as RawSymbol[]).map((symbol) => toSite(symbol, address, ignored));
  }

  const known = new Map<bigint, Promise<Site[]>>();
  return {
    lookUp(address) {
      if (!known.has(address)) known.set(address, ask(address));
      return known.get(address)!;
    },
    close() {
      child.stdin.end();
      return closed;
    },
  };
}

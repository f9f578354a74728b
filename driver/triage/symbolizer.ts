// One long-lived llvm-symbolizer: an address in, a line of JSON out.
import { spawn } from 'node:child_process';
import { normalize } from 'node:path';
import { createInterface } from 'node:readline';
import { z } from 'zod';
import { readConfig } from '../config.js';
import { UserError } from '../errors.js';
import { findLlvm } from '../setup/tools.js';
import type { Frame } from './bug.js';
import { hexadecimal } from './pointer.js';

/** A frame, with what bucketing and unwinding need to know about it. */
export interface Site {
  frame: Frame;
  /** Names the line within its function, in a way that edits to other lines do not change. */
  anchor: string;
  /** One of the user's wrappers around an allocator. */
  wrapper: boolean;
  /** Part of the runtime's way from a failed check to the trap. */
  check: boolean;
  functionStart: bigint | null;
}

export interface Symbolizer {
  /** The frames at an address, innermost inlined one first. */
  lookUp(address: bigint): Promise<Site[]>;
  close(): Promise<void>;
}

/** Half of these precede the line: enough to count its twins in all but the longest functions. */
const CONTEXT_LINES = 1001;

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

interface RawSymbol {
  FileName: string;
  FunctionName: string;
  Line: number;
  Column: number;
  StartLine: number;
  StartAddress: string;
  Source?: string;
}

/** The text of the symbol's line, and how many lines before it in its function are the same. */
function readSource({
  Source,
  Line,
  StartLine,
}: RawSymbol): { text: string; twins: number } | null {
  const lines = [...(Source ?? '').matchAll(/^ *(\d+) [ >]: ([^\n]*)/gm)].map((match) => ({
    number: Number(match[1]),
    text: match[2].trim().replace(/\s+/g, ' '),
  }));
  const own = lines.find(({ number }) => number === Line);
  if (!own) return null;
  const earlier = lines.filter(({ number }) => number >= StartLine && number < Line);
  return { text: own.text, twins: earlier.filter(({ text }) => text === own.text).length };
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
      source: source?.text ?? null,
    },
    anchor: source
      ? `${source.text.replaceAll(' ', '')}#${source.twins}`
      : `+${symbol.Line - symbol.StartLine}`,
    wrapper: ignored.wrappers.test(name),
    check: ignored.checks.test(name) || ignored.checks.test(symbol.FileName),
    functionStart: symbol.StartAddress ? BigInt(symbol.StartAddress) : null,
  };
}

export function openSymbolizer(binary: string): Symbolizer {
  const ignored = readIgnored();
  const options = ['--output-style=JSON', '--no-debuginfod'];
  const child = spawn(
    findLlvm().symbolizer,
    [`--obj=${binary}`, `--print-source-context-lines=${CONTEXT_LINES}`, ...options],
    // Out of reach of Ctrl-C, for the last reports. It ends when its input does.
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

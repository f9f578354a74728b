// Which instructions begin which lines of the user's code, from the binary's line tables.
import { execa } from 'execa';
import { dirname, join, normalize } from 'node:path';
import { UserError } from '../os/errors.js';
import { findLlvm } from '../setup/tools.js';
import { isLibraryFile } from '../triage/decode/symbolizer.js';

export interface Place {
  file: string;
  line: number;
  function: string;
  /** The line on which the function starts. */
  functionLine: number;
}

/** The result is sorted by address. Inlined code also counts for the lines that called it. */
export type LineTable = Map<number, Place[]>;

interface Answer {
  Address: string;
  Symbol?: { FileName: string; Line: number; FunctionName: string; StartLine: number }[];
}

/** Functions that the linker dropped are left in the tables, at addresses counted from 0. */
const IMAGE_BASE = 0x200000;
const STATEMENT_ROW = /^0x([0-9a-f]{16}) +[1-9]\d* .* is_stmt(?!.*end_sequence)/gm;

async function runLlvm(tool: string, args: string[], input = ''): Promise<string> {
  const result = await execa(tool, args, { input, reject: false, maxBuffer: Infinity });
  if (!result.failed) return result.stdout;
  throw new UserError(`Cannot read the line tables: ${result.stderr || result.shortMessage}`);
}

export async function readLineTable(binary: string): Promise<LineTable> {
  const { symbolizer } = findLlvm();
  const dwarfdump = join(dirname(symbolizer), 'llvm-dwarfdump');
  const rows = (await runLlvm(dwarfdump, ['--debug-line', binary])).matchAll(STATEMENT_ROW);
  const addresses = [...new Set(Array.from(rows, ([, address]) => parseInt(address, 16)))]
    .filter((address) => address >= IMAGE_BASE)
    .sort((a, b) => a - b);
  const answers = await runLlvm(
    symbolizer,
    [`--obj=${binary}`, '--output-style=JSON', '--no-debuginfod'],
    addresses.map((address) => `0x${address.toString(16)}\n`).join(''),
  );

  const table: LineTable = new Map();
  for (const text of answers.split('\n').filter(Boolean)) {
    const { Address, Symbol: frames = [] }: Answer = JSON.parse(text);
    const places = frames
      .filter(({ FileName, Line }) => Line > 0 && !isLibraryFile(FileName))
      .map((frame) => ({
        file: normalize(frame.FileName),
        line: frame.Line,
        function: frame.FunctionName,
        functionLine: frame.StartLine || frame.Line,
      }));
    if (places.length > 0) table.set(Number(Address), places);
  }
  if (table.size === 0)
    throw new UserError(`${binary} has no line tables. Build it again, and do not strip it.`);
  return table;
}

// Which instructions begin which lines of the user's code, from the binary's line tables.
import { execa } from 'execa';
import { dirname, join, normalize } from 'node:path';
import { UserError } from '../os/errors.js';
import { findLlvm } from '../setup/tools.js';
import type { KeptModule } from '../target/modules.js';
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

const ROW = /^0x([0-9a-f]{16}) +(\d+) .*/gm;

/** Functions that the linker dropped are left in the tables, as sequences that start at address 0. */
function statementAddresses(tables: string): number[] {
  const addresses = new Set<number>();
  let start: number | undefined;
  for (const [row, digits, line] of tables.matchAll(ROW)) {
    const address = parseInt(digits, 16);
    start ??= address;
    if (row.includes('end_sequence')) start = undefined;
    else if (start > 0 && line !== '0' && row.includes(' is_stmt')) addresses.add(address);
  }
  return [...addresses].sort((a, b) => a - b);
}

export async function runLlvm(name: string, args: string[], input = ''): Promise<string> {
  const tool = join(dirname(findLlvm().symbolizer), name);
  const result = await execa(tool, args, { input, reject: false, maxBuffer: Infinity });
  if (!result.failed) return result.stdout;
  throw new UserError(`Cannot read the line tables: ${result.stderr || result.shortMessage}`);
}

/** `base` is added to the file's addresses. */
async function readModuleLines(binary: string, base: number): Promise<LineTable> {
  const addresses = statementAddresses(await runLlvm('llvm-dwarfdump', ['--debug-line', binary]));
  const answers = await runLlvm(
    'llvm-symbolizer',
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
    if (places.length > 0) table.set(base + Number(Address), places);
  }
  return table;
}

/** `modules` are the binary's libraries, by ascending address. */
export async function readLineTable(
  binary: string,
  modules: KeptModule[] = [],
): Promise<LineTable> {
  const table = await readModuleLines(binary, 0);
  for (const { file, begin } of modules)
    for (const [address, places] of await readModuleLines(file, begin)) table.set(address, places);
  if (table.size === 0)
    throw new UserError(`${binary} has no line tables. Build it again, and do not strip it.`);
  return table;
}

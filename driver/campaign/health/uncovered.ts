// Finds the user's code that was built without coverage, and so gives the fuzzer no guidance.
import { execa } from 'execa';
import { dirname, join } from 'node:path';
import { nearbyPath } from '../../os/files.js';
import { findLlvm } from '../../setup/tools.js';
import { distinctModules, readModules } from '../../target/modules.js';
import type { Target } from '../../target/target.js';
import { counted } from '../../text/numbers.js';
import { isLibraryFile } from '../../triage/decode/symbolizer.js';
import { listSome, type Warnings } from './warning.js';

const FUNCTION_SYMBOL = /^([\da-f]{16}) ([\da-f]{16}) ([tTW]) (.+)$/gm;
/** The linker, the pass and the compiler make these, thunks among them, without line tables. */
const GENERATED_NAME = /^_(?!Z)|^_ZT|\./;
/** Assembly cannot have coverage. */
const ASSEMBLY = /\.(s|sx|asm|nasm)$/i;
const HEADER = /\.(h|hh|hpp|hxx|inc|inl)$/;
/** An entry of SanitizerCoverage's table holds a block's address and its flags. */
const TABLE_ENTRY_BYTES = 16;

interface UserFunction {
  name: string;
  bytes: number;
  /** This is empty for code without line tables. */
  file: string;
  hasCoverage: boolean;
  /** Without line tables, a weak function is from a header or from the runtime's assembly. */
  isWeak: boolean;
}

async function runTool(name: string, args: string[], input = ''): Promise<Buffer> {
  const tool = join(dirname(findLlvm().symbolizer), name);
  const options = { input, reject: false, maxBuffer: Infinity, stripFinalNewline: false };
  return Buffer.from((await execa(tool, args, { ...options, encoding: 'buffer' })).stdout ?? []);
}

/** A stripped binary has none. */
async function readUserFunctions(binary: string, isLibrary: boolean): Promise<UserFunction[]> {
  const table = await runTool('llvm-objcopy', ['-Obinary', '-j', '__sancov_pcs', binary, '-']);
  const covered = new Set<number>();
  for (let at = 0; at + TABLE_ENTRY_BYTES <= table.length; at += TABLE_ENTRY_BYTES)
    covered.add(table.readUInt32LE(at));
  const listing = String(await runTool('llvm-nm', ['--print-size', '--defined-only', binary]));
  const symbols = [...listing.matchAll(FUNCTION_SYMBOL)].filter(([, , size]) => /[^0]/.test(size));
  const answers = await runTool(
    'llvm-symbolizer',
    [`--obj=${binary}`, '--output-style=JSON', '--no-debuginfod'],
    symbols.map(([, address]) => `0x${address}\n`).join(''),
  );
  const lines = String(answers).split('\n').filter(Boolean);
  if (lines.length !== symbols.length) return [];
  const all = symbols.map(([, address, size, type, name], index): UserFunction => {
    // The last frame is the function itself, and the others are inlined in it.
    const file = JSON.parse(lines[index]).Symbol?.at(-1);
    return {
      name,
      isWeak: type === 'W',
      bytes: parseInt(size, 16),
      file: file?.Line > 0 || file?.StartLine > 0 ? file.FileName : '',
      // A library's table is empty until it is relocated, so a library counts as a whole.
      hasCoverage: isLibrary ? table.length > 0 : covered.has(parseInt(address, 16)),
    };
  });
  // Where libc has no line tables either, the user's functions cannot be told from its own.
  if (!isLibrary && !all.some(({ file }) => isLibraryFile(file))) return [];
  return all.filter(({ file, name, isWeak }) =>
    file ? !isLibraryFile(file) : !isWeak && !GENERATED_NAME.test(name),
  );
}

/** Leaving out one dependency is a choice. Leaving out most code, or all but one file, is a slip. */
export async function warnOfUncoveredCode({ binary, modules }: Target): Promise<Warnings> {
  const functions = await readUserFunctions(binary, false);
  for (const { file } of distinctModules(readModules(modules)))
    for (const one of await readUserFunctions(file, true)) functions.push(one);
  const coveredFiles = new Set(functions.filter((it) => it.hasCoverage).map(({ file }) => file));
  const uncovered = functions
    .filter(({ file, hasCoverage }) => !hasCoverage && (!file || !coveredFiles.has(file)))
    .filter(({ file }) => !HEADER.test(file) && !ASSEMBLY.test(file))
    .sort((a, b) => b.bytes - a.bytes);
  const bytesOf = (some: UserFunction[]): number => some.reduce((sum, it) => sum + it.bytes, 0);
  const isHarnessAlone = [...coveredFiles].filter((file) => !HEADER.test(file)).length <= 1;
  const places = new Set(uncovered.map(({ file, name }) => (file ? nearbyPath(file) : name)));
  return {
    uncovered:
      uncovered.length > 0 &&
      (isHarnessAlone || 2 * bytesOf(uncovered) > bytesOf(functions)) &&
      `The target has ${counted(uncovered.length, 'function')} without coverage, in ` +
        `${listSome([...places])}, so nothing guides the fuzzer there. Build that code with ` +
        'cup-cc -fsanitize=fuzzer-no-link. Code from another compiler has fewer checks, too.',
  };
}

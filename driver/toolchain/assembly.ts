// Has a link's assembly translated. The linker's trace says whether there is any, so a link without
// assembly reads no file and loads no code for this.
import { statSync } from 'node:fs';
import { ASSEMBLY_SYMBOL, INSTRUMENTED_SYMBOL } from '../../instrument/assembly-markers.js';
import { findLlvm } from '../setup/tools.js';
import type { Invocation } from './arguments.js';
import { containerOf, linkerWords, type Trace } from './link-trace.js';

export const ASSEMBLY_SYMBOLS = [INSTRUMENTED_SYMBOL, ASSEMBLY_SYMBOL];

/** Runs the same link again with more arguments, and returns its error, if any. */
export type Relink = (more: string[]) => Promise<unknown>;

/** Two members of an archive may have one name, so the objects of each name are counted. */
function objectsWithAssembly({ objects, filesWith }: Trace): string[] {
  const unmarked = new Map<string, number>();
  for (const name of objects) unmarked.set(name, (unmarked.get(name) ?? 0) + 1);
  for (const name of filesWith('reference', INSTRUMENTED_SYMBOL))
    unmarked.set(name, (unmarked.get(name) ?? 0) - 1);
  const foreign = [...unmarked].flatMap(([name, count]) =>
    count > 0 && containerOf(name) !== findLlvm().builtins ? [name] : [],
  );
  return [...new Set([...foreign, ...filesWith('reference', ASSEMBLY_SYMBOL)])];
}

function mapFileAmong(words: string[]): string | undefined {
  const at = words.findLastIndex((word) => /^--?Map(=|$)/.test(word));
  if (at < 0) return undefined;
  return /=(.*)/s.exec(words[at])?.[1] ?? words.slice(at + 1).find((word) => word !== '-Xlinker');
}

export async function translateLinked(
  invocation: Invocation,
  output: string,
  trace: Trace,
  relink: Relink,
): Promise<void> {
  const words = linkerWords(invocation.linkItems);
  // A program with its own entry point may run assembly before the table exists.
  const hasOwnEntry =
    !invocation.isShared && words.some((word) => /^(-e|--?entry(=.*)?)$/.test(word));
  const objects = objectsWithAssembly(trace);
  if (objects.length === 0 || !invocation.translatesAssembly || hasOwnEntry) return;
  if (!statSync(output, { throwIfNoEntry: false })?.isFile()) return;
  const { translateAssembly } = await import('../assembly/link.js');
  const job = { output, objects, map: mapFileAmong(words) };
  if (await translateAssembly({ ...job, relink: async (more) => !(await relink(more)) })) return;
  process.stderr.write(
    `cup-cc: warning: the linker left no room in ${output} to translate its assembly, which will run slowly. Check the linker script, or add --no-translate-assembly.\n`,
  );
  const error = await relink([]);
  if (error) throw error;
}

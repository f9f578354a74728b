// The second build must see every write to memory. So its link refuses the fast build's objects,
// and notes any other code that is not instrumented, which turns the check off.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { INSTRUMENTED_SYMBOL } from '../../instrument/assembly-markers.js';
import { NOTE_SECTION, NoteType, encodeNote } from '../../instrument/uninitialized/notes.js';
import { readElf } from '../os/elf.js';
import { UserError } from '../os/errors.js';
import { findLlvm } from '../setup/tools.js';
import { runClang, runTool } from './clang.js';
import { containerOf, type Trace } from './link-trace.js';

/** Every instrumented object of the second build refers to this. */
const OF_TRACKING = '__msan_init';
export const BUILD_SYMBOLS = [OF_TRACKING, INSTRUMENTED_SYMBOL];

export function refuseFastBuild({ filesWith, sharedLibraries }: Trace): void {
  const [file] = [
    ...filesWith('reference', INSTRUMENTED_SYMBOL),
    ...sharedLibraries.filter((it) => !it.tracksUninitialized).map(({ path }) => path),
  ];
  if (file !== undefined)
    throw new UserError(
      `${file} was built without -fsanitize=memory, and cannot be linked into a program that has it. Build it again with that flag.`,
    );
}

/** Returns the user's objects that hold machine code and are not instrumented. */
export async function findForeignCode({ objects, filesWith }: Trace): Promise<string[]> {
  const tracked = new Set(filesWith('reference', OF_TRACKING));
  const { builtins, symbolizer } = findLlvm();
  const others = new Set(objects.filter((it) => !tracked.has(it) && containerOf(it) !== builtins));
  if (others.size === 0) return [];
  let listing = '';
  await runTool(
    join(dirname(symbolizer), 'llvm-objdump'),
    ['--section-headers', ...new Set([...others].map(containerOf))],
    'An object that is not listed is taken to have code.',
    { capture: true, onOutput: (text) => (listing = text), onDiagnostics: () => undefined },
  ).catch(() => undefined);
  const [, ...parts] = listing.split(/^(.*):\tfile format .*$/m);
  const hasCode = (sections: string): boolean => / 0*[1-9a-f][\da-f]* +\w{16} TEXT/.test(sections);
  const withCode = parts.filter((file, index) => others.has(file) && hasCode(parts[index + 1]));
  return [...others].filter((file) => withCode.includes(file) || !parts.includes(file));
}

/** Calls `use` with the path of an object whose note names a file of foreign code. */
export async function withForeignNote<T>(
  file: string,
  use: (path: string) => Promise<T>,
): Promise<T> {
  const scratch = mkdtempSync(join(tmpdir(), 'cup-notes-'));
  try {
    const [source, object] = [join(scratch, 'notes.s'), join(scratch, 'notes.o')];
    const bytes = encodeNote(NoteType.foreignCode, file).join(',');
    writeFileSync(source, `.section ${NOTE_SECTION},"a",@note\n.balign 4\n.byte ${bytes}\n`);
    await runClang(['-c', source, '-o', object], 'Cannot assemble the notes of this link.');
    return await use(object);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

export function warnOfForeignCode(output: string): void {
  const [file] = readElf(output)?.foreignCode ?? [];
  if (file !== undefined)
    process.stderr.write(
      `cup-cc: warning: ${output} will not report uninitialised values, because ${file} has assembly or other code that -fsanitize=memory did not instrument. Configure the project without its assembly, and compile every file with that flag.\n`,
    );
}

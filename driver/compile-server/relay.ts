// Hands the client what needs its standard streams: the tools to run, and the server's own output.
import { copyFileSync, fstatSync, ftruncateSync, readFileSync, rmSync } from 'node:fs';
import { BuildError } from '../toolchain/clang.js';
import type { ToolRunner } from '../toolchain/user-tools.js';
import { slotFile, type Slot } from './pool.js';
import type { Session } from './session.js';

const STREAMS = [
  { name: 'stderr', descriptor: 2 },
  { name: 'stdout', descriptor: 1 },
] as const;

// Every word is quoted, so that the shell takes none for an assignment or a keyword.
const quote = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

export function discardOutput(): void {
  for (const { descriptor } of STREAMS) if (fstatSync(descriptor).size) ftruncateSync(descriptor);
}

/**
 * The server's standard streams are files, which also catch what LLVM prints. Returns false if the
 * client could not write all of it.
 */
export async function relayOutput(session: Session, slot: Slot): Promise<boolean> {
  let isWritten = true;
  for (const { name, descriptor } of STREAMS) {
    if (fstatSync(descriptor).size === 0) continue;
    copyFileSync(slotFile(slot, name), session.path(name));
    ftruncateSync(descriptor);
    const status = await session.run(`command -p cat ${quote(session.path(name))} >&${descriptor}`);
    isWritten &&= status === 0;
  }
  return isWritten;
}

/** The client runs one tool at a time. */
export function toolRunnerFor(session: Session, slot: Slot): ToolRunner {
  const [output, diagnostics] = [session.path('output'), session.path('diagnostics')];
  const take = (path: string): Buffer => {
    const content = readFileSync(path);
    rmSync(path);
    return content;
  };
  const run: ToolRunner = async (
    program,
    args,
    failure,
    { capture, onDiagnostics, onOutput, cwd } = {},
  ) => {
    await relayOutput(session, slot);
    const tool = [program, ...args].map(quote).join(' ');
    const status = await session.run(
      [
        cwd ? `(cd ${quote(cwd)} && exec ${tool})` : tool,
        capture ? `>${quote(output)}` : '',
        onDiagnostics ? `2>${quote(diagnostics)}` : '',
      ].join(' '),
    );
    onDiagnostics?.(take(diagnostics).toString());
    const captured = capture ? take(output) : Buffer.alloc(0);
    onOutput?.(captured.toString());
    if (status !== 0) throw new BuildError(failure);
    return captured;
  };
  let last: Promise<unknown> = Promise.resolve();
  return (...request) => {
    const result = last.then(() => run(...request));
    last = result.catch(() => undefined);
    return result;
  };
}

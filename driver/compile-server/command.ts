// Carries out one client's command, or declines it.
import { statSync } from 'node:fs';
import { UserError } from '../os/errors.js';
import { onCacheMiss } from '../setup/cache.js';
import { inputsOf, parseArguments, type Invocation } from '../toolchain/arguments.js';
import { reportFailure, runCompiler } from '../toolchain/compiler.js';
import type { LoadedPass } from '../toolchain/pass.js';
import { setToolRunner } from '../toolchain/user-tools.js';
import type { Command } from './client-process.js';
import type { Slot } from './pool.js';
import { relayOutput, toolRunnerFor } from './relay.js';
import { ClientGone, type LastOrder, type Session } from './session.js';

/** Above this size, several sources are compiled sooner by a direct run, which uses every core. */
const MAX_SERIAL_BYTES = 32 << 10;

/** These paths would name the server's own descriptors. */
const PER_PROCESS_PATH = /\/dev\/(fd\/|std(in|out|err)|tty)|\/proc\/(thread-)?self\//;

const sourcesOf = (invocation: Invocation): string[] =>
  inputsOf(invocation).flatMap(({ path, language }) => (language ? [path] : []));

const statOf = (path: string): ReturnType<typeof statSync> =>
  statSync(path, { throwIfNoEntry: false });

function needsDirectRun(invocation: Invocation): boolean {
  // LLVM's options would stay in force for later commands.
  if (invocation.llvmOptions) return true;
  const named = [invocation.output, invocation.flags, invocation.linkItems];
  if (PER_PROCESS_PATH.test(JSON.stringify(named))) return true;
  const sizes = sourcesOf(invocation).map((path) => Number(statOf(path)?.size ?? 0));
  const isLarge = invocation.usesCxx || sizes.reduce((a, b) => a + b, 0) > MAX_SERIAL_BYTES;
  return invocation.action !== 'delegate' && sizes.length > 1 && isLarge;
}

const readsStream = (invocation: Invocation): boolean =>
  inputsOf(invocation).some(({ path }) => path === '-' || statOf(path)?.isFIFO());

export async function serveCommand(
  { name, args }: Command,
  session: Session,
  slot: Slot,
  pass: LoadedPass,
): Promise<LastOrder> {
  if (args.some((arg) => PER_PROCESS_PATH.test(arg))) return 'direct';
  let isInputSpent = false;
  let status = 0;
  try {
    const invocation = parseArguments(args, name === 'cup-c++');
    if (needsDirectRun(invocation)) return 'direct';
    session.markStarted();
    const runTool = toolRunnerFor(session, slot);
    setToolRunner(async (...request) => {
      if (!isInputSpent && readsStream(invocation)) {
        isInputSpent = true;
        await session.run('cup_input_is_spent=1');
      }
      return runTool(...request);
    });
    // A direct run builds libraries on every core, and shows its progress.
    onCacheMiss(() => {
      if (!isInputSpent) throw new Error('A library must be built first.');
    });
    await runCompiler(invocation, async (job) => session.dyingWithClient(() => pass(job)));
  } catch (error) {
    if (error instanceof ClientGone) throw error;
    // If the fault is not the server's, the direct run meets it again and reports it.
    if (!(error instanceof UserError) && !isInputSpent) return 'direct';
    status = reportFailure(name, error);
  }
  return `exit ${(await relayOutput(session, slot)) ? status : 2}`;
}

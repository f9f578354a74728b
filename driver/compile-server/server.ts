// A compile server keeps LLVM loaded and the pass's JavaScript optimised from one command to the next.
import { stampFiles } from '../os/stamps.js';
import { findLlvm, locateLlvm } from '../setup/tools.js';
import { loadPass } from '../toolchain/pass.js';
import { adoptClient, releaseClient } from './client-process.js';
import { serveCommand } from './command.js';
import type { Slot } from './pool.js';
import { discardOutput } from './relay.js';
import { ClientGone, Session, removeSessions, type LastOrder } from './session.js';

const IDLE_MS = 1000 * (Number(process.env.CUP_COMPILE_SERVER_IDLE) || 60);
/** How long a client may take between claiming a session and greeting the server. */
const GREETING_MS = 10_000;
/** A large file leaves the heap large, and LLVM's C API leaks a little. */
const MAX_RESIDENT_BYTES = 512 << 20;

/** Returns nothing if no client has come by the deadline. */
async function awaitGreeting(session: Session, deadline: number): Promise<string | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => {
      timer = setTimeout(() => resolve(undefined), session.withdraw() ? 0 : GREETING_MS);
    }, deadline - performance.now());
  });
  return Promise.race([session.nextReply(), timeout]).finally(() => clearTimeout(timer));
}

/** Serves commands until it is idle, too large, or out of date. */
export async function serve(slot: Slot, isCodeUnchanged: () => boolean): Promise<void> {
  releaseClient();
  removeSessions(slot);
  const { library } = findLlvm();
  const isLlvmUnchanged = stampFiles([library]);
  // A client that comes while LLVM loads is served sooner by waiting than by a direct run.
  let session: Session | undefined = new Session(slot);
  const pass = await loadPass();
  let deadline = performance.now() + IDLE_MS;
  while (session) {
    const current: Session = session;
    let order: LastOrder | undefined = 'next';
    let goesOn = true;
    try {
      const greeting = await awaitGreeting(current, deadline);
      goesOn = greeting !== undefined && isCodeUnchanged() && isLlvmUnchanged();
      const command = goesOn && adoptClient(greeting!, current.path('replies'));
      if (command && locateLlvm().library === library) {
        discardOutput();
        order = await serveCommand(command, current, slot, pass);
        deadline = performance.now() + IDLE_MS;
      }
    } catch (error) {
      if (!(error instanceof ClientGone)) throw error;
      order = undefined;
    }
    releaseClient();
    // The next session is on offer before this client exits, and so before the next one starts.
    goesOn &&= process.memoryUsage.rss() < MAX_RESIDENT_BYTES;
    session = goesOn ? new Session(slot) : undefined;
    current.close(order);
  }
}

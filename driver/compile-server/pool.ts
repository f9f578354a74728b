// The folder where compile servers offer their sessions. There is no master: each server is one
// process that serves one command at a time, and a command that finds none idle starts another.
import { spawn } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { acquire } from '../os/lock.js';
import { cachePath, projectPath } from '../os/project.js';
import { PASS_NODE_FLAGS } from '../toolchain/pass.js';

/** The limit counts the servers of all this user's installations. */
const MAX_SERVERS = 16 + 2 * availableParallelism();

/** A server's place in the pool. It holds the slot's lock for as long as it lives. */
export interface Slot {
  pool: string;
  number: number;
}

export const slotFile = ({ pool, number }: Slot, kind: 'lock' | 'stdout' | 'stderr'): string =>
  join(pool, `${number}.${kind}`);

// Clients run what they find in this folder, so nobody else may write to it.
function privatePool(): string | undefined {
  const pool = cachePath('servers');
  mkdirSync(pool, { recursive: true, mode: 0o700 });
  const { uid, mode } = statSync(pool);
  return uid === process.geteuid!() && (mode & 0o077) === 0 ? pool : undefined;
}

function spawnServer(slot: Slot, lock: number): void {
  const [stdout, stderr] = (['stdout', 'stderr'] as const).map((kind) =>
    openSync(slotFile(slot, kind), 'a', 0o600),
  );
  // The lock takes the place of every descriptor that the server could inherit. It would otherwise
  // hold the build's pipes and locks open.
  const open = new Set(readdirSync('/proc/self/fd').map(Number));
  const others = Array.from({ length: Math.max(...open) - 2 }, (_, index) =>
    open.has(index + 3) ? lock : 'ignore',
  );
  const program = projectPath('dist/driver/cli/compiler-server.js');
  spawn(process.execPath, [...PASS_NODE_FLAGS, program, slot.pool, String(slot.number)], {
    cwd: '/',
    detached: true,
    stdio: ['ignore', stdout, stderr, ...others],
  })
    .on('error', () => undefined)
    .unref();
  [stdout, stderr].forEach(closeSync);
}

/** Starts a server for later commands. Compiling works without one, so a failure is no error. */
export async function startServer(): Promise<void> {
  try {
    const pool = privatePool();
    for (let number = 0; pool && number < MAX_SERVERS; number++) {
      const path = slotFile({ pool, number }, 'lock');
      const lock = openSync(path, 'a', 0o600);
      try {
        if (await acquire(lock, path, 0)) return spawnServer({ pool, number }, lock);
      } finally {
        closeSync(lock);
      }
    }
  } catch {
    // The cache is read-only, or /proc is missing.
  }
}

// A worker's finds, on its disk until they are safe: an input once Redis has it, and a crash once
// the coordinator has filed it. Workers may share an outbox, and one delivers what another left.
import { mkdirSync, readFileSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { attemptWrite } from '../os/files.js';
import { sha256 } from '../os/hash.js';
import type { Connection } from './connection.js';
import { offerInputs } from './corpus-sync.js';
import { crashQueueOf, type CrashMessage } from './protocol.js';

/** The campaign, the hash of the contents, and the kind. */
const NAME = /^([\da-f]{32})-([\da-f]{64})\.(input|crash)$/;
const CRASH_OPTIONS = {
  attempts: 1000,
  backoff: { type: 'fixed', delay: 1000 },
  // The worker removes a job when it has seen its end. These limits are for a worker that never
  // comes back.
  removeOnComplete: { age: 3600 },
  removeOnFail: { age: 3600 },
};
/**
 * A crash whose campaign has ended waits for its next run, and need not be asked about so often.
 */
const ASKING = { firstMs: 500, mostMs: 30_000 };

export interface Outbox {
  addInput(campaign: string, input: Uint8Array): void;
  addCrash(campaign: string, message: CrashMessage): void;
  deliver(connection: Connection): Promise<void>;
  /** The next delivery asks about every crash, since Redis may have lost some. */
  recheckCrashes(): void;
}

function readIfThere(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

export function openOutbox(folder: string, scratch: string): Outbox {
  attemptWrite(folder, () => mkdirSync(folder, { recursive: true }));
  const asked = new Map<string, { at: number; gap: number }>();

  function add(campaign: string, kind: string, contents: Uint8Array | string): void {
    attemptWrite(folder, () => {
      writeFileSync(join(scratch, 'pending'), contents);
      renameSync(join(scratch, 'pending'), join(folder, `${campaign}-${sha256(contents)}.${kind}`));
    });
  }

  function remove(name: string): void {
    rmSync(join(folder, name), { force: true });
    asked.delete(name);
  }

  async function deliverCrash(
    connection: Connection,
    name: string,
    campaign: string,
    jobId: string,
  ): Promise<void> {
    const { at = -Infinity, gap = ASKING.firstMs / 2 } = asked.get(name) ?? {};
    if (performance.now() < at + gap) return;
    const queue = connection.queue(crashQueueOf(campaign));
    const state = await queue.getJobState(jobId);
    if (state === 'completed' || state === 'failed') {
      remove(name);
      return void (await queue.remove(jobId));
    }
    if (state === 'unknown') {
      const contents = readIfThere(join(folder, name));
      if (!contents || sha256(contents) !== jobId) return remove(name);
      await queue.add('crash', JSON.parse(String(contents)), { ...CRASH_OPTIONS, jobId });
    }
    asked.set(name, { at: performance.now(), gap: Math.min(2 * gap, ASKING.mostMs) });
  }

  async function deliver(connection: Connection): Promise<void> {
    const entries = readdirSync(folder).flatMap((name) => {
      const [, campaign, hash, kind] = NAME.exec(name) ?? [];
      return kind ? [{ name, campaign, hash, kind }] : [];
    });
    for (const { name, campaign, hash, kind } of entries)
      if (kind === 'crash') await deliverCrash(connection, name, campaign, hash);
    const inputs = entries.filter(({ kind }) => kind === 'input');
    for (const campaign of new Set(inputs.map((it) => it.campaign))) {
      const names = inputs.filter((it) => it.campaign === campaign).map(({ name }) => name);
      const contents = names.map((name) => readIfThere(join(folder, name)));
      await offerInputs(
        connection.redis,
        campaign,
        contents.filter((it) => it !== undefined),
      );
      names.forEach(remove);
    }
  }

  return {
    addInput: (campaign, input) => add(campaign, 'input', input),
    addCrash: (campaign, message) => add(campaign, 'crash', JSON.stringify(message)),
    deliver,
    recheckCrashes: () => asked.clear(),
  };
}

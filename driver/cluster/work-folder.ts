// A worker's folder: the programs that it was sent, its outbox, and its scratch folder.
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import type { Redis } from 'ioredis';
import { attemptWrite, makeDirectory, removeTree } from '../os/files.js';
import { sha256 } from '../os/hash.js';
import { acquire, isLocked } from '../os/lock.js';
import type { ClusterAddress } from './address.js';
import { fetchBlob } from './blobs.js';
import { openOutbox, type Outbox } from './outbox.js';
import { CLUSTER_VERSION, LIMITS } from './protocol.js';

const UNUSED_MS = { program: 7 * 86_400_000, scratch: 60_000 };

export interface WorkFolder {
  scratch: string;
  outbox: Outbox;
  /** The path of the program with this hash, unless Redis lacks it. */
  program(redis: Redis, hash: string): Promise<string | undefined>;
  close(): void;
}

function removeOld(folder: string, ms: number, isInUse: (path: string) => boolean): void {
  for (const path of fs.readdirSync(folder).map((name) => join(folder, name))) {
    const changedAt = fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
    if (Date.now() - changedAt > ms && !isInUse(path)) removeTree(path);
  }
}

export async function openWorkFolder(
  directory: string,
  cluster: ClusterAddress,
): Promise<WorkFolder> {
  const path = resolve(directory, `format-${CLUSTER_VERSION}`);
  const [programs, scratches] = [join(path, 'programs'), join(path, 'scratch')];
  const write = <Result>(action: () => Result): Result => attemptWrite(path, action);
  const scratch = write(() => {
    [programs, scratches].forEach(makeDirectory);
    removeOld(programs, UNUSED_MS.program, () => false);
    removeOld(scratches, UNUSED_MS.scratch, (it) => isLocked(join(it, 'lock')));
    return fs.mkdtempSync(join(scratches, 'worker-'));
  });
  const lock = write(() => fs.openSync(join(scratch, 'lock'), 'a'));
  await acquire(lock, scratch, Infinity);

  async function program(redis: Redis, hash: string): Promise<string | undefined> {
    const file = join(programs, hash);
    if (!fs.existsSync(file) || sha256(fs.readFileSync(file)) !== hash) {
      const contents = await fetchBlob(redis, hash, LIMITS.binaryBytes);
      if (!contents) return undefined;
      write(() => {
        fs.writeFileSync(join(scratch, 'program'), contents, { mode: 0o700 });
        fs.renameSync(join(scratch, 'program'), file);
      });
    }
    write(() => fs.utimesSync(file, new Date(), new Date()));
    return file;
  }

  return {
    scratch,
    // Finds go only to the server that their campaign came from.
    outbox: openOutbox(join(path, 'outbox', sha256(cluster.shown).slice(0, 16)), scratch),
    program,
    close() {
      removeTree(scratch);
      fs.closeSync(lock);
    },
  };
}

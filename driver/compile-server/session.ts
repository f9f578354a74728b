// The server's side of one command. bin/compiler-client.sh is the other.
//
// A session is a folder of the pool that is used once. It holds:
//   bin      a link to the server's installation, by which a client recognises its own servers
//   claim    made by the one client that takes the session
//   replies  a FIFO from the client: "PID ARGUMENT-COUNT", and then the status of each step
//   orders   a FIFO to the client, with one order on each line:
//              run          source the file `step`, and reply with its status
//              exit STATUS  the command is done
//              direct       do the command without a server
//              next         this server does not suit the client, which should try another
//   started  made when the server begins the command. If the server dies after that, the client
//            does the command directly
import {
  closeSync,
  constants,
  mkdtempSync,
  openSync,
  readSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { Socket } from 'node:net';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import koffi from 'koffi';
import { projectPath } from '../os/project.js';
import type { Slot } from './pool.js';

const F_SETFL = 4;
const F_SETOWN = 8;
const O_ASYNC = 0o20000;

const libc = koffi.load(null);
const mkfifo = libc.func('int mkfifo(const char *path, unsigned int mode)');
const fcntl = libc.func('int fcntl(int descriptor, int command, long argument)');

export type LastOrder = `exit ${number}` | 'direct' | 'next';

export class ClientGone extends Error {}

const remove = (path: string): void => rmSync(path, { recursive: true, force: true });

/** Removes what an earlier server in this slot left when it was killed. */
export function removeSessions({ pool, number }: Slot): void {
  for (const name of readdirSync(pool))
    if (new RegExp(`^(new-)?session-${number}-`).test(name)) remove(join(pool, name));
}

function openFifo(path: string, access: number): number {
  if (mkfifo(path, 0o600) !== 0) throw new Error(`Cannot make the FIFO ${path}.`);
  return openSync(path, access | constants.O_NONBLOCK);
}

export class Session {
  private readonly folder: string;
  private readonly orders: number;
  private readonly replies: number;
  private readonly socket: Socket;
  private readonly lines: AsyncIterator<string>;

  /** Clients see the session only once it is complete. */
  constructor({ pool, number }: Slot) {
    const draft = mkdtempSync(join(pool, `new-session-${number}-`));
    symlinkSync(projectPath('bin'), join(draft, 'bin'));
    this.orders = openFifo(join(draft, 'orders'), constants.O_RDWR);
    this.replies = openFifo(join(draft, 'replies'), constants.O_RDONLY);
    this.socket = new Socket({ fd: this.replies, readable: true, writable: false });
    this.lines = createInterface({ input: this.socket })[Symbol.asyncIterator]();
    this.folder = join(pool, basename(draft).slice('new-'.length));
    renameSync(draft, this.folder);
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  async nextReply(): Promise<string> {
    const { done, value } = await this.lines.next();
    if (done) throw new ClientGone();
    return value;
  }

  /** Takes the session off offer. Returns false if a client has claimed it. */
  withdraw(): boolean {
    try {
      writeFileSync(this.path('claim'), '', { flag: 'wx' });
      return true;
    } catch (error) {
      return (error as NodeJS.ErrnoException).code !== 'EEXIST';
    }
  }

  markStarted(): void {
    writeFileSync(this.path('started'), '');
  }

  /** Has the client run a shell command, and returns its status. */
  async run(command: string): Promise<number> {
    // Some file systems flush a file to the disk when it is truncated and written again.
    rmSync(this.path('step'), { force: true });
    writeFileSync(this.path('step'), `${command}\n`);
    writeSync(this.orders, 'run\n');
    return Number(await this.nextReply());
  }

  /**
   * LLVM cannot be interrupted. So while `task` runs, the kernel ends this process with SIGIO if the
   * client goes, and nothing is written for a command that was cancelled.
   */
  dyingWithClient<T>(task: () => T): T {
    if (this.socket.destroyed) throw new ClientGone();
    fcntl(this.replies, F_SETOWN, process.pid);
    fcntl(this.replies, F_SETFL, constants.O_NONBLOCK | O_ASYNC);
    try {
      if (this.hasClientLeft()) throw new ClientGone();
      return task();
    } finally {
      fcntl(this.replies, F_SETFL, constants.O_NONBLOCK);
    }
  }

  private hasClientLeft(): boolean {
    try {
      return readSync(this.replies, Buffer.alloc(1)) === 0;
    } catch {
      // The FIFO is empty, and still has its writer.
      return false;
    }
  }

  close(order?: LastOrder): void {
    if (order) writeSync(this.orders, `${order}\n`);
    closeSync(this.orders);
    this.socket.destroy();
    remove(this.folder);
  }
}

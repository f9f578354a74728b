// The system calls that Node does not offer. The loop blocks in them, on a thread of its own.
import koffi from 'koffi';
import { getSystemErrorName } from 'node:util';
import { UserError } from '../../os/errors.js';

const libc = koffi.load('libc.so.6');
const memfdCreate = libc.func('int memfd_create(const char *name, int flags)');
const ftruncate = libc.func('int ftruncate(int fd, int64_t size)');
const mmap = libc.func('intptr_t mmap(void *at, size_t size, int prot, int flags, int fd, long)');
const munmap = libc.func('int munmap(intptr_t at, size_t size)');
const socketpair = libc.func('int socketpair(int domain, int type, int protocol, int *fds)');
const pipe2 = libc.func('int pipe2(int *fds, int flags)');
const fcntl = libc.func('int fcntl(int fd, int command, long argument)');
const poll = libc.func('int poll(int *fds, unsigned long count, int timeout)');
const send = libc.func('long send(int fd, const uint8_t *bytes, size_t size, int flags)');
const recv = libc.func('long recv(int fd, uint8_t *bytes, size_t size, int flags)');
const personality = libc.func('int personality(unsigned long persona)');
const close = libc.func('int close(int fd)');

const CLOEXEC = 0x80000;
const MFD_CLOEXEC = 1;
const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;
const AF_UNIX = 1;
const SOCK_STREAM = 1;
const MSG_NOSIGNAL = 0x4000;
const POLLIN = 1;
const F_SETFL = 4;
const F_SETOWN = 8;
const F_SETSIG = 10;
const O_ASYNC = 0x2000;
const SIGKILL = 9;
const ADDR_NO_RANDOMIZE = 0x40000;

function check(call: string, result: number): number {
  if (result !== -1) return result;
  const cause = getSystemErrorName(-koffi.errno());
  throw new UserError(`${call} failed with ${cause}. Try fewer --jobs, or raise the limit.`);
}

export interface SharedMemory {
  fd: number;
  memory: ArrayBuffer;
  /** After this, `memory` must not be touched. */
  release(): void;
}

/** The memory has no name, so the kernel frees it when the last process that holds it ends. */
export function createSharedMemory(bytes: number): SharedMemory {
  const fd = check('memfd_create', memfdCreate('cup-fuzz', MFD_CLOEXEC));
  check('ftruncate', ftruncate(fd, bytes));
  const address = check('mmap', mmap(null, bytes, PROT_READ_WRITE, MAP_SHARED, fd, 0));
  function release(): void {
    munmap(address, bytes);
    close(fd);
  }
  return { fd, memory: koffi.view(BigInt(address), bytes), release };
}

export function createSocketPair(): [number, number] {
  const fds = new Int32Array(2);
  check('socketpair', socketpair(AF_UNIX, SOCK_STREAM | CLOEXEC, 0, fds));
  return [fds[0], fds[1]];
}

/** Returns the end to read, then the end to write. */
export function createPipe(): [number, number] {
  const fds = new Int32Array(2);
  check('pipe2', pipe2(fds, CLOEXEC));
  return [fds[0], fds[1]];
}

/** Has the kernel kill a process group when the pipe's other end closes, even by `kill -9`. */
export function killGroupOnHangUp(readEnd: number, group: number): void {
  fcntl(readEnd, F_SETOWN, -group);
  fcntl(readEnd, F_SETSIG, SIGKILL);
  fcntl(readEnd, F_SETFL, O_ASYNC);
}

export function spareGroupOnHangUp(readEnd: number): void {
  fcntl(readEnd, F_SETFL, 0);
}

/** Gives this thread's later children the same addresses on every run, where that is allowed. */
export function disableAddressRandomization(): void {
  personality(ADDR_NO_RANDOMIZE);
}

const byte = new Uint8Array(1);
const pollRequest = new Int32Array(2);

/** A closed peer is not an error here: the next `receiveByte` reports it. */
export function sendByte(socket: number): void {
  send(socket, byte, 1, MSG_NOSIGNAL);
}

export function receiveByte(socket: number, timeoutMs: number): 'received' | 'closed' | 'waiting' {
  pollRequest[0] = socket;
  pollRequest[1] = POLLIN;
  if (poll(pollRequest, 1, timeoutMs) <= 0) return 'waiting';
  return recv(socket, byte, 1, 0) === 1 ? 'received' : 'closed';
}

export function closeAll(...fds: number[]): void {
  for (const fd of fds) close(fd);
}

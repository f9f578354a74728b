// What the server reads about its client from /proc, so that a command runs as it would directly.
import { readFileSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { getPriority } from 'node:os';
import { basename, dirname } from 'node:path';
import { projectPath } from '../os/project.js';

const REPLIES_DESCRIPTOR = 9;

const read = (pid: number, name: string): string => readFileSync(`/proc/${pid}/${name}`, 'utf8');
const readList = (pid: number, name: string): string[] => read(pid, name).split('\0').slice(0, -1);

function fileId(path: string): string {
  const { dev, ino } = statSync(path);
  return `${dev}:${ino}`;
}

/** All that bears on a compile and that a process cannot take over from another. */
function confinementOf(pid: number): string {
  return JSON.stringify([
    fileId(`/proc/${pid}/root`),
    ['mnt', 'user'].map((kind) => readlinkSync(`/proc/${pid}/ns/${kind}`)),
    read(pid, 'cgroup'),
    read(pid, 'status').match(/^(Uid|Gid|Groups|CapEff|NoNewPrivs|Seccomp|Cpus_allowed):.*/gm),
    read(pid, 'limits').match(/^Max (cpu time|file size|data size|address space).*/gm),
    getPriority(pid),
  ]);
}

function setEnvironment(entries: string[]): void {
  const wanted = new Map(entries.map((entry) => entry.split(/=(.*)/s, 2) as [string, string]));
  for (const name of Object.keys(process.env)) if (!wanted.has(name)) delete process.env[name];
  for (const [name, value] of wanted) if (process.env[name] !== value) process.env[name] = value;
}

export interface Command {
  /** The name of the script in bin/. */
  name: string;
  args: string[];
}

/**
 * Takes on the client's folder, environment and umask, and returns its command. Returns nothing for
 * a client that is confined differently from this process, as in a container or under `nice`.
 */
export function adoptClient(greeting: string, repliesPath: string): Command | undefined {
  const [pid, argumentCount] = greeting.split(' ').map(Number);
  try {
    // In another PID namespace, the number names some other process.
    if (fileId(`/proc/${pid}/fd/${REPLIES_DESCRIPTOR}`) !== fileId(repliesPath)) return undefined;
    if (confinementOf(pid) !== confinementOf(process.pid)) return undefined;
    process.chdir(`/proc/${pid}/cwd`);
    const [script, ...args] = readList(pid, 'cmdline').slice(-argumentCount - 1);
    const program = realpathSync.native(script);
    if (dirname(program) !== projectPath('bin')) return undefined;
    setEnvironment(readList(pid, 'environ'));
    process.umask(parseInt(/^Umask:\s*(\d+)/m.exec(read(pid, 'status'))![1], 8));
    return { name: basename(program), args };
  } catch {
    // The client has gone, or /proc hides it.
    return undefined;
  }
}

/** An idle server must not keep a file system busy. */
export function releaseClient(): void {
  process.chdir('/');
  process.umask(0o077);
}

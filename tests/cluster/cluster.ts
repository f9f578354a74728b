// A Redis, and commands that talk to it, for the length of one test.
import { afterEach } from '@jest/globals';
import { execa } from 'execa';
import { mkdirSync, readFileSync, readdirSync } from 'node:fs';
import { startRedis, type RedisServer } from '../../bench/redis.js';
import { projectPath } from '../../driver/os/project.js';
import { outputOf, until } from '../processes.js';

export function useCluster(path: (...parts: string[]) => string) {
  const servers: RedisServer[] = [];
  const commands = [];
  afterEach(async () => {
    for (const command of commands) command.kill('SIGKILL');
    await Promise.all([...commands.splice(0), ...servers.splice(0).map((server) => server.kill())]);
  });

  async function redis(...args: Parameters<typeof startRedis>) {
    servers.push(await startRedis(...args));
    return servers.at(-1)!;
  }

  function start(args: string[], env = {}, cwd = path()) {
    const command = execa(process.execPath, [projectPath('bin/cup-fuzz'), ...args], {
      cwd,
      env,
      reject: false,
    });
    commands.push(command);
    const output = outputOf(command);
    const says = (pattern: RegExp) =>
      until(() => pattern.test(output())).catch(() =>
        Promise.reject(new Error(`No ${pattern} in:\n${output()}`)),
      );
    return {
      ended: command.then((result) => result),
      output,
      says,
      kill: (signal: NodeJS.Signals) => command.kill(signal),
    };
  }

  /** It has no compiler, no cache and no sources. The target sees its name in WORKER. */
  async function worker(name: string, url: string, env = {}) {
    mkdirSync(path(name), { recursive: true });
    const bare = { PATH: '/nowhere', CUP_LLVM_PREFIX: '/nowhere', XDG_CACHE_HOME: path(name) };
    const started = start(
      ['worker'],
      { ...bare, CUP_CLUSTER: url, WORKER: name, ...env },
      path(name),
    );
    await started.says(/Waiting for campaigns/);
    /** The samples of the crashes that it has not delivered. */
    const outbox = () =>
      readdirSync(path(name), { recursive: true, encoding: 'utf8' })
        .filter((file) => file.endsWith('.crash'))
        .flatMap((file) => {
          try {
            return JSON.parse(readFileSync(path(name, file), 'utf8')).sample;
          } catch {
            return [];
          }
        });
    return { ...started, outbox };
  }

  return { redis, start, worker };
}

// Debian's redis-server on a free port of the loopback, for tests and benchmarks.
import { execa, type ResultPromise } from 'execa';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';

export interface RedisServer {
  port: number;
  url: string;
  /** With SIGKILL. It keeps nothing on disk, so all its data is lost. */
  kill(): Promise<void>;
  restart(): Promise<void>;
  /** Stops it from answering, or lets it go on. */
  freeze(isFrozen: boolean): void;
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** `optionsFor` adds to the server's options, or overrides them. */
export async function startRedis(
  optionsFor: (port: number) => string[] = () => [],
): Promise<RedisServer> {
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', ...optionsFor(port)];
  let child: ResultPromise<{ reject: false }>;
  async function restart(): Promise<void> {
    child = execa('redis-server', args, { reject: false });
    let output = '';
    const isReady = new Promise((ready) =>
      child.stdout.on(
        'data',
        (chunk) => (output += chunk).includes('Ready to accept') && ready(true),
      ),
    );
    if ((await Promise.race([isReady, child])) !== true)
      throw new Error(`redis-server failed: ${output}`);
  }
  await restart();
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    restart,
    async kill() {
      child.kill('SIGKILL');
      await child;
    },
    freeze: (isFrozen) => void child.kill(isFrozen ? 'SIGSTOP' : 'SIGCONT'),
  };
}

// Finds out at the start whether a Redis server can ever do the work. Later failures count as the
// server being away, and would leave a run that fuzzes nothing.
import type { Redis } from 'ioredis';
import { UserError } from '../os/errors.js';
import { PREFIX } from './protocol.js';

/** BullMQ needs this major version, for its streams. */
const OLDEST_VERSION = 5;
const KEY = `${PREFIX}:check`;

/** The commands that we and BullMQ's scripts use, by how many arguments follow the key. */
const KEY_COMMANDS = [
  'DEL EXISTS GET HGETALL HKEYS INCR LLEN PERSIST PTTL RPOP SCARD SMEMBERS STRLEN ZCARD ZPOPMIN',
  'SET BZPOPMIN EXPIRE HDEL HEXISTS HGET HMGET HSTRLEN LINDEX LPUSH PEXPIRE RPUSH SADD SREM ZREM ZSCORE',
  'GETRANGE HINCRBY HMSET HSET HSETNX LRANGE LREM LTRIM XTRIM ZADD ZCOUNT ZRANGE ZRANGEBYSCORE',
  'XADD',
];
const COMMANDS: string[][] = [
  ...KEY_COMMANDS.flatMap((names, count) =>
    names.split(' ').map((name) => [name, KEY, ...Array<string>(count).fill('1')]),
  ),
  ['RPOPLPUSH', KEY, KEY],
  ['EVAL', 'return 1', '1', KEY],
  ['EVALSHA', '0'.repeat(40), '1', KEY],
];

const ONE_SERVER = 'Give cup-fuzz a single Redis server of its own.';
const USE_PRIMARY = 'Name its primary.';

/** Only our own words are returned: a server's may quote the command, and so the password. */
function explainRefusal(command: string, { message }: Error): string | undefined {
  if (/^(READONLY|MASTERDOWN)/.test(message)) return `it is a read-only replica. ${USE_PRIMARY}`;
  if (/^(MOVED|CLUSTERDOWN|CROSSSLOT)/.test(message)) return `it is in cluster mode. ${ONE_SERVER}`;
  if (/^NOPERM/.test(message))
    return (
      `the user may not run ${command} on our keys (NOPERM). ` +
      `Allow it all commands but the admin ones, on the keys ${PREFIX}:*.`
    );
  if (/^ERR unknown command/.test(message))
    return `it lacks the command ${command}. Do not rename or disable that command.`;
  if (/^OOM/.test(message)) return 'its memory is full (OOM). Raise its maxmemory.';
  const code = /^(MISCONF|NOREPLICAS)/.exec(message)?.[0];
  return code && `it refuses writes (${code}). Its log says why.`;
}

function explainInfo(field: (name: string) => string | undefined): string | undefined {
  const [mode, version] = [field('redis_mode') ?? field('server_mode'), field('redis_version')];
  if (mode === 'cluster') return `it is in cluster mode. ${ONE_SERVER}`;
  if (mode === 'sentinel') return `it is a Sentinel, which stores nothing. ${USE_PRIMARY}`;
  if (parseInt(version ?? '') < OLDEST_VERSION)
    return `its version is ${parseFloat(version!)}. Upgrade it to ${OLDEST_VERSION}.0 or later.`;
  return undefined;
}

/** Throws if the server can never work, and returns warnings. `redis` is of no use afterwards. */
export async function checkServer(redis: Pick<Redis, 'call'>, shown: string): Promise<string[]> {
  function refuse(reason?: string): void {
    if (reason) throw new UserError(`Cannot use Redis at ${shown}: ${reason}`);
  }
  const ask = ([name, ...args]: string[]): Promise<unknown> =>
    redis.call(name, ...args).catch((error: Error) => refuse(explainRefusal(name, error)));

  const info = String(await ask(['INFO']));
  const field = (name: string): string | undefined =>
    new RegExp(`^${name}:([\\w.-]+)`, 'm').exec(info)?.[1];
  refuse(explainInfo(field));
  // Redis checks each command of a transaction as it is queued. This one is never executed.
  if ((await ask(['MULTI'])) === 'OK') await Promise.all(COMMANDS.map(ask));

  const policy = field('maxmemory_policy') ?? 'noeviction';
  if (policy === 'noeviction' || field('maxmemory') === '0') return [];
  return [
    `Redis at ${shown} drops keys when its memory is full (maxmemory-policy ${policy}), which ` +
      'stalls the workers. Set maxmemory-policy to noeviction.',
  ];
}

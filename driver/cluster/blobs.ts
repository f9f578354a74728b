// Reading and writing Redis's plain keys. The scripts keep anything oversized on the server.
import type { Redis } from 'ioredis';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { sha256 } from '../os/hash.js';
import { KEYS, LIFE_SECONDS } from './protocol.js';

const SCRIPTS = {
  // ARGV: the size limit
  getLimited: `if redis.call('STRLEN', KEYS[1]) <= tonumber(ARGV[1]) then return redis.call('GET', KEYS[1]) end`,
  // ARGV: the size limit, then fields. It stops once it has that much, and gives false for a bad
  // one.
  fieldsLimited: `
    local values, total, limit = {}, 0, tonumber(ARGV[1])
    for i = 2, #ARGV do
      local size = redis.call('HSTRLEN', KEYS[1], ARGV[i])
      values[i - 1] = size <= limit and redis.call('HGET', KEYS[1], ARGV[i])
      total = total + size
      if total > math.max(limit, 1048576) then break end
    end
    return values`,
  // ARGV: the size limit, the most fields
  hashLimited: `
    local pairs = {}
    for i, field in ipairs(redis.call('HKEYS', KEYS[1])) do
      if i > tonumber(ARGV[2]) then break end
      if #field <= 64 and redis.call('HSTRLEN', KEYS[1], field) <= tonumber(ARGV[1]) then
        pairs[#pairs + 1] = {field, redis.call('HGET', KEYS[1], field)}
      end
    end
    return pairs`,
  // KEYS: epoch, order. ARGV: the first and the last index. Gives the epoch, then the hashes.
  news: `
    local reply = {redis.call('GETRANGE', KEYS[1], 0, 63)}
    for i, hash in ipairs(redis.call('LRANGE', KEYS[2], ARGV[1], ARGV[2])) do reply[i + 1] = hash:sub(1, 41) end
    return reply`,
  // KEYS: inputs, order. ARGV: the time to live, then hashes and inputs by turns.
  addInputs: `
    for i = 2, #ARGV, 2 do
      if redis.call('HSETNX', KEYS[1], ARGV[i], ARGV[i + 1]) == 1 then redis.call('RPUSH', KEYS[2], ARGV[i]) end
    end
    redis.call('EXPIRE', KEYS[1], ARGV[1])
    redis.call('EXPIRE', KEYS[2], ARGV[1])`,
  // ARGV: hashes. Gives 1 for each that is there.
  hasInputs: `
    local answers = {}
    for i, hash in ipairs(ARGV) do answers[i] = redis.call('HEXISTS', KEYS[1], hash) end
    return answers`,
};

interface Replies {
  getLimited: Buffer | null;
  fieldsLimited: (Buffer | null)[];
  hashLimited: [Buffer, Buffer][];
  news: Buffer[];
  addInputs: null;
  hasInputs: number[];
}

export function script<Name extends keyof Replies>(
  redis: Redis,
  name: Name,
  keys: string[],
  args: (string | number | Buffer)[],
): Promise<Replies[Name]> {
  const commands = redis as unknown as Record<
    string,
    (...args: unknown[]) => Promise<Replies[Name]>
  >;
  // ioredis then sends a script's text once, and its hash afterwards.
  if (!(name in commands)) redis.defineCommand(name, { lua: SCRIPTS[name] });
  return commands[`${name}Buffer`](keys.length, ...keys, ...args);
}

export interface Blob {
  hash: string;
  contents: Buffer;
}

export const toBlob = (contents: Buffer): Blob => ({ hash: sha256(contents), contents });

/** Sends the blob only if Redis lacks it. */
export async function publishBlob(redis: Redis, { hash, contents }: Blob): Promise<void> {
  if (await redis.expire(KEYS.blob(hash), LIFE_SECONDS.blob)) return;
  const packed = await promisify(gzip)(contents, { level: 1 });
  await redis.set(KEYS.blob(hash), packed, 'EX', LIFE_SECONDS.blob);
}

/** Returns undefined if the blob is missing or too large, or does not match its hash. */
export async function fetchBlob(
  redis: Redis,
  hash: string,
  limit: number,
): Promise<Buffer | undefined> {
  const packed = await script(redis, 'getLimited', [KEYS.blob(hash)], [limit]);
  const contents =
    packed && (await promisify(gunzip)(packed, { maxOutputLength: limit }).catch(() => null));
  return contents && sha256(contents) === hash ? contents : undefined;
}

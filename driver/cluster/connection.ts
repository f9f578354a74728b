// The connection to Redis, and BullMQ's queues over it.
import type * as BullMq from 'bullmq';
import type { Redis, RedisOptions } from 'ioredis';
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../os/errors.js';
import type { ClusterAddress } from './address.js';
import { PREFIX } from './protocol.js';
import { checkServer } from './server-check.js';

const RETRY_MS = 500;
const FIRST_CONTACT_MS = 5000;
const COMMAND_MS = 60_000;
const CLOSE_MS = 1000;
/** A dead process's job is given to another after about this long. */
const LEASE_MS = 6000;

export interface Connection {
  /** Its commands fail at once while Redis is away. */
  redis: Redis;
  /** What is wrong with the server's settings, though it works. */
  warnings: string[];
  queue(name: string): BullMq.Queue;
  /** Takes the queue's jobs, one at a time. */
  consume(name: string, processor: (data: unknown) => Promise<void>): BullMq.Worker;
  /** Makes the error that a processor throws for a bad job, which is then not tried again. */
  reject(reason: string): Error;
  /**
   * Runs `task`, and returns whether Redis answered it. Tells the user when Redis goes away or
   * comes back.
   */
  attempt(task: () => Promise<unknown>): Promise<boolean>;
  close(): Promise<void>;
}

/** Gives up waiting after `ms`. If the promise fails later, that is ignored. */
export async function within<Result>(
  ms: number,
  promise: Promise<Result>,
): Promise<Result | undefined> {
  const timer = new AbortController();
  promise.catch(() => {});
  try {
    return await Promise.race([promise, sleep(ms, undefined, { signal: timer.signal })]);
  } finally {
    timer.abort();
  }
}

async function loadLibraries(): Promise<[typeof BullMq, typeof Redis]> {
  try {
    const [bullMq, { Redis }] = await Promise.all([import('bullmq'), import('ioredis')]);
    return [bullMq, Redis];
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new UserError(
      '--cluster needs the optional packages bullmq and ioredis. Install cup-fuzz again, without --omit=optional.',
    );
  }
}

/**
 * Only the error's code is repeated: a server's own words may quote the command, and so the
 * password.
 */
function explain(error: unknown): { cause: string; cure: string; isFinal: boolean } {
  const { code, message = '' } = (error ?? {}) as NodeJS.ErrnoException;
  const cause = code ?? /^[A-Z]{3,}\b/.exec(message)?.[0] ?? 'no answer';
  if (/^(WRONGPASS|NOAUTH|NOPERM)/.test(cause))
    return { cause, cure: 'Check the user and the password in the URL.', isFinal: true };
  if (/CERT|SSL|TLS|SIGNATURE/.test(cause)) {
    const cure =
      "Check the server's name, and give a private authority's certificate in NODE_EXTRA_CA_CERTS.";
    return { cause, cure, isFinal: true };
  }
  return {
    cause,
    cure: 'Check that it runs there, and whether it wants redis:// or rediss://.',
    isFinal: false,
  };
}

async function makeContact(redis: Redis, { shown }: ClusterAddress): Promise<void> {
  let failure: unknown;
  const settled = new Promise<boolean>((resolve) => {
    redis.once('ready', () => resolve(true));
    redis.on('error', (error) => {
      if (explain(failure).isFinal) return;
      failure = error;
      if (explain(error).isFinal || /^ERR/.test(error.message)) resolve(false);
    });
  });
  if (await within(FIRST_CONTACT_MS, settled)) return;
  redis.disconnect();
  const { cause, cure } = explain(failure);
  throw new UserError(`Cannot use Redis at ${shown} (${cause}). ${cure}`);
}

export async function connect(
  address: ClusterAddress,
  onNotice: (text: string) => void,
): Promise<Connection> {
  const [bullMq, Client] = await loadLibraries();
  const { host, port, db, username, password, tls, shown } = address;
  let [isClosed, isAway] = [false, false];
  const options: RedisOptions = {
    host,
    port,
    db,
    username,
    password,
    keepAlive: 10_000,
    tls: tls
      ? { servername: /[a-z]/i.test(host) && !host.includes(':') ? host : undefined }
      : undefined,
    retryStrategy: () => (isClosed ? null : RETRY_MS),
  };
  async function open(more: RedisOptions): Promise<Redis> {
    const client = new Client({
      ...options,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      ...more,
    });
    await makeContact(client, address);
    return client;
  }
  const checker = await open({ commandTimeout: FIRST_CONTACT_MS, enableReadyCheck: false });
  const warnings = await checkServer(checker, shown).finally(() => checker.disconnect());
  const redis = await open({ commandTimeout: COMMAND_MS });
  const clients = [redis];
  const queues = new Map<string, BullMq.Queue>();
  const workers: BullMq.Worker[] = [];
  // Each of these reconnects by itself, and `attempt` tells the user.
  const ignore = (): void => {};

  return {
    redis,
    warnings,
    queue(name) {
      if (!queues.has(name)) {
        const streams = { events: { maxLen: 100 } };
        queues.set(
          name,
          new bullMq.Queue(name, { connection: redis, prefix: PREFIX, streams }).on(
            'error',
            ignore,
          ),
        );
      }
      return queues.get(name)!;
    },
    consume(name, processor) {
      const connection = new Client({ ...options, maxRetriesPerRequest: null }).on('error', ignore);
      const worker = new bullMq.Worker(name, (job) => processor(job.data), {
        connection,
        prefix: PREFIX,
        runRetryDelay: RETRY_MS,
        maxStalledCount: 1000,
        lockDuration: LEASE_MS,
        stalledInterval: LEASE_MS / 2,
      }).on('error', ignore);
      clients.push(connection);
      workers.push(worker);
      return worker;
    },
    reject: (reason) => new bullMq.UnrecoverableError(reason),
    async attempt(task) {
      let failure: unknown;
      const isDone =
        redis.status === 'ready' &&
        (await task().then(
          () => true,
          (error: unknown) => {
            if (error instanceof UserError) throw error;
            failure = error;
            return false;
          },
        ));
      if (isAway === isDone && !isClosed) {
        const away = `Redis at ${shown} is away (${explain(failure).cause}). Fuzzing goes on.`;
        onNotice(isDone ? `Redis at ${shown} is back.` : away);
      }
      isAway = !isDone;
      return isDone;
    },
    async close() {
      isClosed = true;
      const closing = [
        ...workers.map((it) => it.close(true)),
        ...[...queues.values()].map((it) => it.close()),
      ];
      await within(CLOSE_MS, Promise.allSettled(closing));
      for (const client of clients) client.disconnect();
    },
  };
}

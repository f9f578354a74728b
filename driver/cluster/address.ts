// Where a cluster's Redis is. Every command loads this, so it loads nothing of Redis.
import { UserError } from '../os/errors.js';

export const CLUSTER_VARIABLE = 'CUP_CLUSTER';
const DEFAULT_PORT = 6379;
const FORM =
  'Give redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS. ' +
  'In a password, write / ? # and % as %2F %3F %23 and %25.';

export interface ClusterAddress {
  host: string;
  port: number;
  db: number;
  tls: boolean;
  username?: string;
  password?: string;
  /** The URL without its password. */
  shown: string;
}

/** Any message that may repeat a word of the command line must pass through this. */
export const withoutPasswords = (text: string): string =>
  text.replace(/(rediss?:\/*)[^\n]*@/gi, '$1***@');

export function parseAddress(text: string): ClusterAddress {
  try {
    const url = new URL(text.trim());
    const isPlain = url.hostname && !url.search && !url.hash && /^\/?\d*$/.test(url.pathname);
    if (!/^rediss?:$/.test(url.protocol) || !isPlain) throw new TypeError();
    const [port, db] = [Number(url.port || DEFAULT_PORT), Number(url.pathname.slice(1))];
    const [first, second] = [url.username, url.password].map((it) => decodeURIComponent(it));
    return {
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port,
      db,
      tls: url.protocol === 'rediss:',
      // As for redis-cli, a lone word before the @ is the password.
      username: (second && first) || undefined,
      password: second || first || undefined,
      shown: `${url.protocol}//${url.hostname}:${port}${db > 0 ? `/${db}` : ''}`,
    };
  } catch {
    // The address is not quoted, since any part of it may be the password.
    throw new UserError(`The cluster's address is not a Redis URL. ${FORM}`);
  }
}

let inherited: string | undefined;

/** Targets and compilers inherit the environment, and have no use for the password. */
export function hideClusterVariable(): void {
  inherited = process.env[CLUSTER_VARIABLE];
  delete process.env[CLUSTER_VARIABLE];
}

/** Takes the address from the value of `--cluster`, or else from the environment. */
export function findCluster(given?: string | true): ClusterAddress {
  const text = typeof given === 'string' ? given : inherited;
  if (text) return parseAddress(text);
  throw new UserError(
    `Name the Redis server with --cluster URL, or in ${CLUSTER_VARIABLE}. ${FORM}`,
  );
}

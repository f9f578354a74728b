import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { execa } from 'execa';
import { z } from 'zod';
import { readConfig } from '../os/config.js';
import { UserError } from '../os/errors.js';
import { withProgress } from '../os/progress.js';
import { cachedDirectory } from './cache.js';
import { downloadDebianSource } from './debian-source.js';
import { ensureSystemPackages } from './packages.js';

const pinSchema = z.strictObject({
  override: z.string().optional(),
  contains: z.strictObject({ path: z.string(), text: z.string() }).optional(),
  debian: z.string().optional(),
  file: z.string(),
  url: z.url().optional(),
  sha256: z.hash('sha256'),
  urlSha256: z.hash('sha256').optional(),
});

/** One entry of config/sources.yaml. */
export type Pin = z.infer<typeof pinSchema>;

async function requireChecksum(path: string, ...expected: string[]): Promise<void> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  const actual = hash.digest('hex');
  if (!expected.includes(actual)) throw new Error(`its SHA-256 is ${actual}, not ${expected[0]}`);
}

// Node ends a download that stalls for five minutes. A slow one may take as long as it needs.
async function downloadUrl(url: string, path: string): Promise<void> {
  const response = await fetch(url);
  if (!response.ok || !response.body) throw new Error(`HTTP status ${response.status}`);
  await writeFile(path, response.body);
}

/** The arguments that make tar take only these paths below a tarball's top folder. */
function selection(paths: string[]): string[] {
  return ['--wildcards', '--no-wildcards-match-slash', ...paths.map((path) => `*/${path}`)];
}

async function checkOverride(path: string, pin: Pin): Promise<void> {
  if (!existsSync(path) || !(await stat(path)).isFile()) throw new Error('it is not a file');
  try {
    await requireChecksum(path, pin.sha256, pin.urlSha256 ?? pin.sha256);
  } catch (error) {
    if (!pin.contains) throw error;
    const { path: member, text } = pin.contains;
    const { stdout } = await execa('tar', ['-xOf', path, ...selection([member])], {
      reject: false,
    });
    if (!stdout.includes(text))
      throw new Error(`it has no ${member} with "${text}"`, { cause: error });
  }
}

function describe(error: unknown): string {
  const { message, cause } = error as Error;
  return cause instanceof Error ? `${message}: ${cause.message}` : message;
}

interface Origin {
  name: string;
  obtain(): Promise<void>;
  sha256: string;
}

async function download(pin: Pin, directory: string): Promise<void> {
  const { debian, url, sha256, urlSha256 = sha256 } = pin;
  const path = join(directory, pin.file);
  const origins: Origin[] = [];
  if (debian) {
    const obtain = (): Promise<void> => downloadDebianSource(debian, pin.file, directory);
    origins.push({ name: `Debian's source package`, obtain, sha256 });
  }
  if (url) origins.push({ name: url, obtain: () => downloadUrl(url, path), sha256: urlSha256 });

  const failures: string[] = [];
  for (const origin of origins) {
    try {
      await origin.obtain();
      await requireChecksum(path, origin.sha256);
      const extras = (await readdir(directory)).filter((name) => name !== pin.file);
      await Promise.all(extras.map((name) => rm(join(directory, name))));
      return;
    } catch (error) {
      failures.push(`  ${origin.name}: ${describe(error)}`);
    }
  }
  const cure = pin.override ? `, or set ${pin.override} to a copy of it` : '';
  throw new UserError(
    `Cannot download ${pin.file}.\n${failures.join('\n')}\nCheck the network and apt's sources${cure}.`,
  );
}

/** The path of a pinned tarball: the user's own, or one in the cache. */
export async function fetchPinned(pin: Pin): Promise<string> {
  const local = pin.override && process.env[pin.override];
  if (local) {
    await checkOverride(local, pin).catch((error: Error) => {
      throw new UserError(
        `${pin.override} names ${local}, but ${error.message}. Point it at ${pin.file}, or unset it.`,
      );
    });
    return resolve(local);
  }
  const directory = await cachedDirectory('sources', pin.sha256.slice(0, 16), (directory) =>
    withProgress(`Downloading ${pin.file}`, () => download(pin, directory)),
  );
  return join(directory, pin.file);
}

/** The path of the tarball of a source that config/sources.yaml names. */
export async function fetchSource(name: string): Promise<string> {
  const pin = readConfig('sources.yaml', z.record(z.string(), pinSchema))[name];
  if (!pin) throw new Error(`config/sources.yaml has no source named ${name}`);
  if (pin.file.endsWith('.xz')) await ensureSystemPackages(['xz-utils']);
  return fetchPinned(pin);
}

/** Unpacks a source, or only the given paths of it, into `directory`, without its top folder. */
export async function unpackSource(
  name: string,
  directory: string,
  only: string[] = [],
): Promise<void> {
  const tarball = await fetchSource(name);
  await mkdir(directory, { recursive: true });
  const result = await execa(
    'tar',
    [
      '-xf',
      tarball,
      '-C',
      directory,
      '--strip-components=1',
      '--no-same-owner',
      ...selection(only),
    ],
    { reject: false },
  );
  if (result.failed) {
    throw new UserError(`Cannot unpack ${tarball}: ${result.stderr || result.shortMessage}`);
  }
}

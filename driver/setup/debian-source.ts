// `apt-get source` without root and without touching /etc: apt gets a private list of deb-src
// entries, derived from the machine's own, and private folders for its state.
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { execa } from 'execa';
import { withLock } from '../os/lock.js';
import { distributionEntries, sourceEntries } from './apt-entries.js';
import { writableCache } from './cache.js';

const readIfPresent = (path: string): string =>
  existsSync(path) ? readFileSync(path, 'utf8') : '';

function writeSourceLists(parts: string): void {
  const folder = '/etc/apt/sources.list.d';
  const files = (existsSync(folder) ? readdirSync(folder) : []).map((name) => join(folder, name));
  const entries = ['/etc/apt/sources.list', ...files]
    .filter((path) => ['.list', '.sources'].includes(extname(path)))
    .flatMap((path) =>
      sourceEntries(readIfPresent(path), extname(path)).map((text) => ({ text, path })),
    );
  rmSync(parts, { recursive: true, force: true });
  mkdirSync(parts);
  distributionEntries(entries, readIfPresent('/etc/os-release')).forEach(({ text, path }, index) =>
    writeFileSync(join(parts, `${index}${extname(path)}`), `${text}\n`),
  );
}

/**
 * The versions in the output of `apt-cache showsrc` that hold `file`. The security suite's come
 * last, since mirrors often lack the upstream tarball there.
 */
export function versionsHolding(records: string, file: string): string[] {
  const holding = records.split(/\n\s*\n/).filter((record) => record.split(/\s+/).includes(file));
  const isSecurity = (record: string): number =>
    Number(/^Directory: pool\/updates\//m.test(record));
  const versions = holding
    .sort((a, b) => isSecurity(a) - isSecurity(b))
    .flatMap((record) => /^Version: (\S+)/m.exec(record)?.[1] ?? []);
  return [...new Set(versions)];
}

interface AptResult {
  failed: boolean;
  stdout: string;
  stderr: string;
  code?: string;
}

/** Downloads into `directory` the tarballs of a version of the source package that holds `file`. */
export async function downloadDebianSource(
  name: string,
  file: string,
  directory: string,
): Promise<void> {
  const state = writableCache('apt');
  const settings = Object.entries({
    'Dir::Etc::SourceList': '/dev/null',
    'Dir::Etc::SourceParts': join(state, 'parts'),
    'Dir::State::Lists': join(state, 'lists'),
    'Dir::Cache': join(state, 'cache'),
  }).flatMap(([key, value]) => ['-o', `${key}=${value}`]);
  const apt = (program: string, ...args: string[]): Promise<AptResult> =>
    execa(program, [...settings, ...args], { cwd: directory, reject: false });

  /** Returns what went wrong, if anything did. */
  async function download(): Promise<string | undefined> {
    const records = await apt('apt-cache', 'showsrc', '--only-source', name);
    let problem = `apt's sources have no version of ${name} with that file`;
    for (const version of versionsHolding(records.stdout ?? '', file)) {
      const flags = ['-qq', '--download-only', '--only-source'];
      const result = await apt('apt-get', 'source', ...flags, `${name}=${version}`);
      if (!result.failed) return undefined;
      problem = result.stderr;
    }
    return problem;
  }

  await withLock(join(state, 'lock'), 'a source package', async () => {
    // The lists from an earlier download usually still serve.
    if (existsSync(join(state, 'lists')) && (await download()) === undefined) return;
    writableCache('apt', 'lists', 'partial');
    writableCache('apt', 'cache');
    writeSourceLists(join(state, 'parts'));
    const update = await apt('apt-get', '-qq', 'update');
    if (update.code === 'ENOENT') throw new Error('this machine has no apt-get');
    const problem = await download();
    if (problem !== undefined) throw new Error(`${update.stderr}\n${problem}`.trim());
  });
}

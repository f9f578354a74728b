// `apt-get source` without root and without touching /etc: apt gets a private list of deb-src
// entries, derived from the machine's own, and private folders for its state.
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { execa } from 'execa';
import { withLock } from '../os/lock.js';
import { writableCache } from './cache.js';

/** The deb-src entries for the binary entries in an apt `.list` or `.sources` file. */
export function sourceEntries(text: string, extension: string): string[] {
  const lines = text.split('\n').filter((line) => !line.trimStart().startsWith('#'));
  if (extension === '.list') {
    return lines.filter((line) => /^\s*deb\s/.test(line)).map((l) => l.replace('deb', 'deb-src'));
  }
  return lines
    .join('\n')
    .split(/\n\s*\n/)
    .filter((stanza) => /^Types:/im.test(stanza) && !/^Enabled:\s*no/im.test(stanza))
    .map((stanza) => stanza.trim().replace(/^Types:.*$/im, 'Types: deb-src'));
}

function writeSourceLists(parts: string): void {
  const folder = '/etc/apt/sources.list.d';
  const files = (existsSync(folder) ? readdirSync(folder) : []).map((name) => join(folder, name));
  const entries = ['/etc/apt/sources.list', ...files]
    .filter((path) => ['.list', '.sources'].includes(extname(path)) && existsSync(path))
    .flatMap((path) =>
      sourceEntries(readFileSync(path, 'utf8'), extname(path)).map((text) => ({ text, path })),
    );
  // The pins are Debian 12's. Third-party repositories are slow to ask and do not have them.
  const debian = entries.filter(({ text }) => /\s(bookworm|(old)*stable)(\s|$)/.test(text));
  rmSync(parts, { recursive: true, force: true });
  mkdirSync(parts);
  (debian.length > 0 ? debian : entries).forEach(({ text, path }, index) =>
    writeFileSync(join(parts, `${index}${extname(path)}`), `${text}\n`),
  );
}

/** Downloads the tarballs of a source package into `directory`. */
export async function downloadDebianSource(name: string, directory: string): Promise<void> {
  const state = writableCache('apt');
  const settings = Object.entries({
    'Dir::Etc::SourceList': '/dev/null',
    'Dir::Etc::SourceParts': join(state, 'parts'),
    'Dir::State::Lists': join(state, 'lists'),
    'Dir::Cache': join(state, 'cache'),
  }).flatMap(([key, value]) => ['-o', `${key}=${value}`]);
  const apt = (...args: string[]): Promise<{ failed: boolean; stderr: string; code?: string }> =>
    execa('apt-get', [...settings, '-qq', ...args], { cwd: directory, reject: false });
  const download = (): ReturnType<typeof apt> => apt('source', '--download-only', name);

  await withLock(join(state, 'lock'), 'a source package', async () => {
    // The lists from an earlier download usually still serve.
    if (existsSync(join(state, 'lists')) && !(await download()).failed) return;
    writableCache('apt', 'lists', 'partial');
    writableCache('apt', 'cache');
    writeSourceLists(join(state, 'parts'));
    const update = await apt('update');
    if (update.code === 'ENOENT') throw new Error('this machine has no apt-get');
    const result = await download();
    if (result.failed) throw new Error(`${update.stderr}\n${result.stderr}`.trim());
  });
}

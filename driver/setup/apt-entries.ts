// Reads apt's lists of repositories, in both formats, and tells the distribution's own from others.
import { basename, extname } from 'node:path';

/** The deb-src entries for the binary entries in an apt `.list` or `.sources` file. */
export function sourceEntries(text: string, extension: string): string[] {
  const lines = text.split('\n').filter((line) => !line.trimStart().startsWith('#'));
  if (extension === '.list') {
    return lines.filter((line) => /^\s*deb\s/.test(line)).map((l) => l.replace('deb', 'deb-src'));
  }
  return lines
    .join('\n')
    .split(/\n\s*\n/)
    .filter((stanza) => /^Types:/im.test(stanza) && !/^Enabled:\s*(no|false)/im.test(stanza))
    .map((stanza) => stanza.trim().replace(/^Types:.*(\n[ \t].*)*/im, 'Types: deb-src'));
}

export interface Entry {
  text: string;
  /** The file that it came from. */
  path: string;
}

interface Fields {
  uris: string[];
  suites: string[];
  components: string[];
  /** Empty if any of the machine's trusted keys may sign the repository. */
  signedBy: string;
}

const words = (text: string): string[] => text.split(/\s+/).filter(Boolean);

function fieldsOf({ text, path }: Entry): Fields {
  if (extname(path) === '.list') {
    const [, options = '', rest = ''] = /^\s*deb-src\s+(?:\[(.*?)\])?([^#]*)/.exec(text) ?? [];
    const [uri = '', suite = '', ...components] = words(rest);
    const signedBy = /signed-by=(\S+)/.exec(options)?.[1] ?? '';
    return { uris: [uri], suites: [suite], components, signedBy };
  }
  const field = (name: string): string =>
    new RegExp(`^${name}:(.*(\\n[ \\t].*)*)`, 'im').exec(text)?.[1].trim() ?? '';
  const [uris, suites, components] = ['URIs', 'Suites', 'Components'].map(field).map(words);
  return { uris, suites, components, signedBy: field('Signed-By') };
}

const OWN_KEYRING = /\/(debian-archive|ubuntu-archive|ubuntu-keyring)[^/]*$/;
const OWN_HOST = /^[\w+]+:\/\/([^/]*\.)?(debian\.org|(archive|security)\.ubuntu\.com)[:/]/;
const OWN_FILES = ['sources.list', 'debian.sources', 'ubuntu.sources'];
const DEBIAN_ALIASES = /^((old)*stable|testing|unstable|sid)$/;

// Third parties use the same names for their suites, so a suite's name alone shows little.
function isDistributions(entry: Entry, codenames: string[]): boolean {
  const { uris, suites, components, signedBy } = fieldsOf(entry);
  if (signedBy) return OWN_KEYRING.test(signedBy);
  if (uris.some((uri) => OWN_HOST.test(uri))) return true;
  if (uris.some((uri) => /^cdrom:|\/\/ppa\./.test(uri))) return false;
  if (!components.some((name) => name === 'main' || name === 'universe')) return false;
  const isOwnFile = OWN_FILES.includes(basename(entry.path));
  return suites
    .map((suite) => suite.replace(/-(updates|security|backports)$/, ''))
    .some((suite) => codenames.includes(suite) || (isOwnFile && DEBIAN_ALIASES.test(suite)));
}

/**
 * Leaves out third parties' repositories, which are slow to ask and do not have the pinned sources.
 * If no entry is recognised, as with a private mirror that has its own key, all are kept.
 */
export function distributionEntries(entries: Entry[], osRelease: string): Entry[] {
  const codenames = [...osRelease.matchAll(/^\w+_CODENAME=["']?(\w+)/gm)].map(([, name]) => name);
  const own = entries.filter((entry) => isDistributions(entry, codenames));
  return own.length > 0 ? own : entries;
}

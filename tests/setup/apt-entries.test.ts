import { extname } from 'node:path';
import { expect, test } from '@jest/globals';
import { distributionEntries, sourceEntries } from '../../driver/setup/apt-entries.js';
import { versionsHolding } from '../../driver/setup/debian-source.js';

/** The last part of each kept entry's URI. */
function kept(codename, files) {
  const entries = Object.entries<string>(files).flatMap(([path, content]) =>
    sourceEntries(content, extname(path)).map((text) => ({ text, path })),
  );
  return distributionEntries(entries, `NAME="Linux"\nVERSION_CODENAME=${codename}\n`).map(
    ({ text }) => /:\/\S*\/(\w+)\s/.exec(text)![1],
  );
}

const stanza = (name, suites, key) =>
  `Types: deb\nURIs: http://mirror.test/${name}\nSuites: ${suites}\nComponents: main\nSigned-By: ${key}\n\n`;

const thirdParties = (codename) => ({
  'others.list': `deb [signed-by=/etc/apt/keyrings/editor.gpg] http://vendor.test/editor stable main
    deb [arch=amd64] http://vendor.test/debian stable main
    deb http://vendor.test/containers ${codename} stable
    deb http://ppa.vendor.test/personal ${codename} main`,
  'inline.sources': stanza('inline', codename, '\n -----BEGIN PGP PUBLIC KEY BLOCK-----\n .\n abc'),
});

test("Debian 13's entries are kept, and third parties' are not", () => {
  const key = '/usr/share/keyrings/debian-archive-keyring.pgp';
  const own = stanza('own', 'trixie trixie-updates', key) + stanza('safe', 'trixie-security', key);
  expect(kept('trixie', { 'debian.sources': own, ...thirdParties('trixie') })).toEqual([
    'own',
    'safe',
  ]);
});

test("so are Ubuntu 24.04's, among their comments", () => {
  const key = '/usr/share/keyrings/ubuntu-archive-keyring.gpg';
  const own = `## Types: Append deb-src.\n\n## Suites: more\n${stanza('own', 'noble noble-updates', key)}`;
  const files = { 'sources.list': '# Moved.\n', 'ubuntu.sources': own, ...thirdParties('noble') };
  expect(kept('noble', files)).toEqual(['own']);
});

test('so are one-line entries, by code name or by alias', () => {
  const own = `deb http://mirror.test/named bookworm main # note
    deb http://mirror.test/alias stable-updates main
    deb cdrom:[Disc 1]/ bookworm main`;
  expect(kept('bookworm', { 'sources.list': own, ...thirdParties('bookworm') })).toEqual([
    'named',
    'alias',
  ]);
});

test('a private mirror is kept if there is no other', () => {
  expect(kept('trixie', { 'a.sources': stanza('private', 'trixie', '/key') })).toEqual(['private']);
});

test("the versions that hold a file are asked for, and the main suite's first", () => {
  const record = (version, pool, file) =>
    `Package: x\nVersion: ${version}\nFiles:\n 0123 45 ${file}\nDirectory: pool/${pool}/x/x\n`;
  const records = [
    record('1.0-1+deb12u2', 'updates/main', 'x_1.0.orig.tar.gz'),
    record('2.0-1', 'main', 'x_2.0.orig.tar.gz'),
    record('1.0-1', 'main', 'x_1.0.orig.tar.gz'),
  ].join('\n');
  expect(versionsHolding(records, 'x_1.0.orig.tar.gz')).toEqual(['1.0-1', '1.0-1+deb12u2']);
  expect(versionsHolding(records, 'x_3.0.orig.tar.gz')).toEqual([]);
});

// The stored forms of a dynamic target's libraries.
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseMessage, settingsSchema } from '../../driver/cluster/protocol.js';
import { readElf } from '../../driver/os/elf.js';
import { projectPath } from '../../driver/os/project.js';
import { distinctModules, parseIndex, readModules } from '../../driver/target/modules.js';
import { scratchFolder } from '../scratch.js';

const scratch = scratchFolder();

test('an index of version 1 opens, and one of another version is refused', () => {
  const folder = projectPath('tests/formats/modules-1');
  const modules = readModules(folder);
  expect(modules.map(({ name }) => name)).toEqual(['libheader.so', '/src/plugins/a.so']);
  expect(distinctModules(modules)).toMatchObject([
    { begin: 0x5ffe0000, path: '/src/./plugins/a.so', file: join(folder, '5ffe0000.so') },
    { begin: 0x5fff0000, path: '/src/lib/libheader.so', file: join(folder, '5fff0000.so') },
  ]);
  expect(() => parseIndex('cup-modules 2\n', folder)).toThrow('Upgrade cup-fuzz');
});

test("a cluster's settings of version 3 are read", () => {
  const text = readFileSync(projectPath('tests/formats/cluster-3/settings.json'), 'utf8');
  expect(parseMessage(settingsSchema, text)?.modules?.entries).toHaveLength(2);
});

test('a damaged ELF file is read as far as it goes, or not at all', () => {
  const whole = readFileSync('/bin/sh').subarray(0, 1024);
  expect(readElf('/bin/sh')).toMatchObject({ isOurLibrary: false, needed: expect.any(Array) });
  const changes = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { maxLength: 30 });
  const isNeverOurs = fc.property(changes, fc.nat(whole.length), (bytes, length) => {
    const damaged = Buffer.from(whole);
    for (const [offset, value] of bytes) damaged[offset] = value;
    writeFileSync(join(scratch, 'damaged'), damaged.subarray(0, length));
    return !readElf(join(scratch, 'damaged'))?.isOurLibrary;
  });
  fc.assert(isNeverOurs, { seed: 1 });
});

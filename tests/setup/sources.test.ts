import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { sourceEntries } from '../../driver/setup/apt-entries.js';
import { fetchPinned, fetchSource, unpackSource } from '../../driver/setup/sources.js';
import { runWith, useScratch } from './scratch.js';

const scratch = useScratch();

const CONTENT = 'the bytes of a release';
const sha256 = createHash('sha256').update(CONTENT).digest('hex');

describe('a release URL', () => {
  let requests = 0;
  const server = createServer((request, response) => {
    requests++;
    response.statusCode = request.url === '/gone' ? 404 : 200;
    response.end(request.url === '/good' ? CONTENT : 'something else');
  });
  const pinAt = (path: string) => ({
    override: 'CUP_TEST_TARBALL',
    file: 'release.tar.gz',
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`,
    sha256,
  });
  beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
  afterAll(() => void server.close().closeAllConnections());

  test('is downloaded once', async () => {
    const before = requests;
    await fetchPinned(pinAt('/good'));
    expect(readFileSync(await fetchPinned(pinAt('/good')), 'utf8')).toBe(CONTENT);
    expect(requests - before).toBe(1);
  });

  test('is the way left on a machine without apt', async () => {
    process.env.PATH = scratch();
    const pin = JSON.stringify({ ...pinAt('/good'), debian: 'musl' });
    const { stdout } = await runWith('sources', `console.log(await setup.fetchPinned(${pin}));`);
    expect(readFileSync(stdout, 'utf8')).toBe(CONTENT);
  });

  test('may have a hash of its own', async () => {
    const repacked = { sha256: '0'.repeat(64), urlSha256: sha256 };
    const swapped = { sha256, urlSha256: '0'.repeat(64) };
    await expect(fetchPinned({ ...pinAt('/good'), ...swapped })).rejects.toThrow(/its SHA-256/);
    const path = await fetchPinned({ ...pinAt('/good'), ...repacked });
    expect(readFileSync(path, 'utf8')).toBe(CONTENT);
    process.env.CUP_TEST_TARBALL = path;
    expect(await fetchPinned({ ...pinAt('/gone'), ...repacked })).toBe(path);
  });

  test.each([
    ['/tampered', /its SHA-256 is .*set CUP_TEST_TARBALL/s],
    ['/gone', /HTTP status 404/],
  ])('%s is refused, and not kept', async (path, message) => {
    await expect(fetchPinned(pinAt(path))).rejects.toThrow(message);
    expect(readFileSync(await fetchPinned(pinAt('/good')), 'utf8')).toBe(CONTENT);
  });

  test('gives way to a local tarball', async () => {
    writeFileSync((process.env.CUP_TEST_TARBALL = scratch('local')), CONTENT);
    expect(await fetchPinned(pinAt('/gone'))).toBe(scratch('local'));
  });
});

describe('a local tarball', () => {
  async function makeLlvmTarball(version: number) {
    for (const folder of ['libcxx/include', 'libunwind', 'clang/libunwind']) {
      mkdirSync(scratch('project', folder), { recursive: true });
      writeFileSync(scratch('project', folder, '__config'), `#define _LIBCPP_VERSION ${version}\n`);
    }
    await execa('tar', ['-czf', 'llvm.tar.gz', 'project'], { cwd: scratch() });
    process.env.CUP_LLVM_TARBALL = scratch('llvm.tar.gz');
  }

  test('of musl must be the pinned one', async () => {
    process.env.CUP_MUSL_TARBALL = scratch('musl.tar.gz');
    await expect(fetchSource('musl')).rejects.toThrow(/CUP_MUSL_TARBALL names .* not a file/);
    writeFileSync(scratch('musl.tar.gz'), 'other');
    await expect(fetchSource('musl')).rejects.toThrow(/its SHA-256 is/);
  });

  test('of any LLVM 19 is taken, and unpacked in part', async () => {
    await makeLlvmTarball(190105);
    await unpackSource('llvm', scratch('out'), ['libcxx/include', 'libunwind']);
    expect(readdirSync(scratch('out')).sort()).toEqual(['libcxx', 'libunwind']);
    expect(readdirSync(scratch('out/libcxx/include'))).toEqual(['__config']);
  });

  test('of another LLVM is refused', async () => {
    await makeLlvmTarball(180100);
    await expect(fetchSource('llvm')).rejects.toThrow(/_LIBCPP_VERSION 19/);
  });
});

test("apt's binary entries become source entries", () => {
  const list = '# deb file:/old x main\ndeb [arch=amd64] file:/deb x main\ndeb-src file:/b x main';
  expect(sourceEntries(list, '.list')).toEqual(['deb-src [arch=amd64] file:/deb x main']);
  const stanzas = 'Types: deb\n# note\nURIs: file:/a\n\nTypes: deb\nEnabled: no\nURIs: file:/b\n';
  expect(sourceEntries(stanzas, '.sources')).toEqual(['Types: deb-src\nURIs: file:/a']);
});

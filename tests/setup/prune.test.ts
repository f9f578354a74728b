import { existsSync, mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, jest, test } from '@jest/globals';
import { withLock } from '../../driver/os/lock.js';
import { cachePath } from '../../driver/os/project.js';
import { cachedDirectory, findCached } from '../../driver/setup/cache.js';
import { pruneCache } from '../../driver/setup/prune.js';
import { useScratch } from './scratch.js';

useScratch();
jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'setTimeout'] });
afterAll(() => void jest.useRealTimers());

const DAY_MS = 86_400_000;

function plant(name, key, idleDays, isComplete = true) {
  const [folder, time] = [cachePath(name, key), new Date(Date.now() - idleDays * DAY_MS)];
  mkdirSync(folder, { recursive: true });
  const file = join(folder, isComplete ? '.complete' : 'half');
  writeFileSync(file, '');
  for (const path of [file, folder]) utimesSync(path, time, time);
  return folder;
}

const keysOf = (name) => readdirSync(cachePath(name)).filter((key) => !key.endsWith('.lock'));

test('a new build removes those that have long been unused', async () => {
  plant('libc', 'old', 31);
  plant('libc', 'killed', 31, false);
  plant('libc', 'recent', 29);
  plant('libc', 'starting', 0, false);
  plant('libc', 'used', 31);
  findCached('libc', 'used');
  await cachedDirectory('tracer', 'new', async () => {});
  expect(keysOf('libc').sort()).toEqual(['recent', 'starting', 'used']);
});

test("downloads, workers' finds and what programs load all stay", async () => {
  const folders = ['sources', 'worker', 'shared-libcxx', 'built-in'].map((it) =>
    plant(it, 'a', 999),
  );
  await pruneCache();
  expect(folders.filter(existsSync)).toEqual(folders);
});

test('a locked folder stays', async () => {
  const folder = plant('libc', 'a', 31);
  await withLock(`${folder}.lock`, 'libc', pruneCache);
  expect(keysOf('libc')).toEqual(['a']);
  await pruneCache();
  expect(keysOf('libc')).toEqual([]);
});

test('a folder stays for as long as a process that uses it lives', async () => {
  plant('tracer', 'held', 0);
  plant('tracer', 'other', 0);
  findCached('tracer', 'held');
  jest.setSystemTime(Date.now() + 40 * DAY_MS);
  jest.advanceTimersByTime(60_000);
  await pruneCache();
  expect(keysOf('tracer')).toEqual(['held']);
});

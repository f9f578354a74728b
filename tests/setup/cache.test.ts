import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { UserError } from '../../driver/os/errors.js';
import { cachedDirectory, contentKey, findCached } from '../../driver/setup/cache.js';
import { runWith, useScratch } from './scratch.js';

const scratch = useScratch();

const writing = (text: string) => async (directory: string) =>
  writeFileSync(join(directory, 'result'), text);
const resultOf = (directory: string) => readFileSync(join(directory, 'result'), 'utf8');

test('a folder is built once for each key', async () => {
  expect(resultOf(await cachedDirectory('thing', 'a', writing('first')))).toBe('first');
  expect(resultOf(await cachedDirectory('thing', 'a', writing('second')))).toBe('first');
  expect(resultOf(await cachedDirectory('thing', 'b', writing('third')))).toBe('third');
});

test('processes that race share one build', async () => {
  const code = `await setup.cachedDirectory('thing', 'a', async () => {
    console.log('built');
    await new Promise((resolve) => setTimeout(resolve, 300));
  });`;
  const results = await Promise.all([1, 2, 3].map(() => runWith('cache', code)));
  expect(results.map(({ exitCode }) => exitCode)).toEqual([0, 0, 0]);
  expect(results.map(({ stdout }) => stdout).join('')).toBe('built');
});

test('a killed builder leaves neither its lock nor its files in the way', async () => {
  const builder = runWith(
    'cache',
    `await setup.cachedDirectory('thing', 'a', async (directory) => {
      fs.writeFileSync(directory + '/half', '');
      console.log('building');
      await new Promise((resolve) => setTimeout(resolve, 100000));
    });`,
  );
  await once(builder.stdout, 'data');
  const waiter = cachedDirectory('thing', 'a', writing('whole'));
  builder.kill('SIGKILL');
  const directory = await waiter;
  expect(resultOf(directory)).toBe('whole');
  expect(existsSync(join(directory, 'half'))).toBe(false);
});

test('a failed build is not cached', async () => {
  const failing = () => Promise.reject(new Error('no'));
  await expect(cachedDirectory('thing', 'a', failing)).rejects.toThrow('no');
  expect(findCached('thing', 'a')).toBeUndefined();
  expect(resultOf(await cachedDirectory('thing', 'a', writing('again')))).toBe('again');
});

test('a cache that cannot be written names the cure', async () => {
  writeFileSync(scratch('cache'), 'a file where the folder should be');
  const attempt = cachedDirectory('thing', 'a', writing(''));
  await expect(attempt).rejects.toThrow(UserError);
  await expect(attempt).rejects.toThrow(/Cannot write to the cache .*XDG_CACHE_HOME/);
});

test('a key follows names and contents, but not the place', () => {
  mkdirSync(scratch('one/tree/inner'), { recursive: true });
  writeFileSync(scratch('one/tree/inner/a'), 'text');
  cpSync(scratch('one'), scratch('two'), { recursive: true });
  const keyOf = (copy: string) => contentKey([scratch(copy, 'tree')]);
  expect(keyOf('two')).toBe(keyOf('one'));

  writeFileSync(scratch('two/tree/inner/a'), 'test');
  const edited = keyOf('two');
  renameSync(scratch('two/tree/inner/a'), scratch('two/tree/inner/b'));
  expect(new Set([keyOf('one'), edited, keyOf('two')]).size).toBe(3);
});

// The sanitizers' options and leak suppressions, in campaigns and replays.
import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { projectPath } from '../../driver/os/project.js';
import { harness, kindsOf, useWorkspace } from './command.js';

const { path, write } = useWorkspace();
let campaigns = 0;

async function fuzz(env, source, ...args) {
  const flags = ['--json', '--seed=1', '--runs=3000', '--no-minimize', `--out=out${++campaigns}`];
  const result = await execa(projectPath('bin/cup-fuzz'), [source, ...flags, ...args], {
    cwd: path(),
    env,
    reject: false,
  });
  return { ...(result.stdout && JSON.parse(result.stdout)), ...result };
}

const LEAKS = harness(
  `vendor_intern();
  if (size && *data == 'L') { sink = malloc(21); sink = 0; }`,
  `void *volatile sink;
  static void vendor_intern(void) { sink = malloc(20); sink = 0; }`,
);

test('a suppression holds in the campaign and its command, and hides no other leak', async () => {
  write('known/leaks.txt', 'leak:vendor_intern\n');
  const env = {
    LSAN_OPTIONS: 'suppressions=known/leaks.txt',
    ASAN_OPTIONS: 'exitcode=0:log_path=log:redzone=32',
  };
  const { bugs, stderr } = await fuzz(env, write('leaks.c', LEAKS));
  expect(bugs.map(({ kind, location }) => [kind, location.line])).toEqual([['memory-leak', 3]]);
  expect(stderr.match(/ignored: redzone/g)).toHaveLength(1);
  const replay = await execa('bash', ['-c', bugs[0].command], { cwd: path(), reject: false });
  expect([replay.exitCode, replay.stdout]).toEqual([1, expect.stringContaining('leaks.c:3')]);
});

test('a check that the program turns off is named', async () => {
  const defaults = 'const char *__asan_default_options(void) { return "detect_leaks=0"; }';
  const { bugs, warnings } = await fuzz({}, write('off.c', LEAKS + defaults));
  expect([bugs, warnings.join()]).toEqual([[], expect.stringContaining('detect_leaks=1')]);
});

test('a malformed option is an error', async () => {
  const { exitCode, stderr } = await fuzz({ LSAN_OPTIONS: 'suppressions=no' }, write('a.c', LEAKS));
  expect([exitCode, stderr]).toEqual([2, expect.stringContaining("cannot read 'no'")]);
});

test('a request over the memory limit may return null', async () => {
  const body = `sink = malloc(size && *data == 'B' ? 3ul << 30 : 1);
    if (!sink) abort();
    free(sink);`;
  const source = write('null.c', harness(body, 'void *volatile sink;'));
  const env = { ASAN_OPTIONS: 'allocator_may_return_null=1' };
  expect(kindsOf(await fuzz(env, source))).toEqual(['abort']);
});

test('a leak is found when another thread allocates, and this one frees', async () => {
  const body = `static pthread_t thread;
    if (!thread) sem_init(&asked, 0, 0), sem_init(&made, 0, 0), pthread_create(&thread, 0, serve, 0);
    sem_post(&asked);
    sem_wait(&made);
    if (!size || *data != 'L') free(sink);
    sink = 0;`;
  const declarations = `#include <pthread.h>
    #include <semaphore.h>
    static sem_t asked, made;
    void *volatile sink;
    __attribute__((noinline)) static void make(void) { sink = malloc(24); }
    static void scrub(void) { volatile char junk[4096]; for (int i = 0; i < 4096; i++) junk[i] = 0; }
    void (*volatile forget)(void) = scrub;
    static void *serve(void *none) { for (;;) sem_wait(&asked), make(), forget(), sem_post(&made); }`;
  const source = write('threads.c', harness(body, declarations));
  expect(kindsOf(await fuzz({}, source))).toEqual(['memory-leak']);
});

import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { ensureTracer } from '../../driver/toolchain/build-tracer.js';
import { processesOf, until } from '../processes.js';
import { bugOf, build, crashOf, replayOnce, replayerOf, useFolder } from './targets.js';

const scratch = useFolder();
const program = scratch('program');

const PROGRAM = `#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
int main(int argc, char **argv) {
  char *volatile object = malloc(3);
  switch (getc(argc > 1 ? fopen(argv[1], "r") : stdin)) {
  case 'o': return object[3];
  case 'c': return fork() ? wait(0) : object[4];
  case 'k': kill(getppid(), SIGKILL); pause();
  case 't': return raise(SIGTERM);
  case 'f': for (int i = 0; i < 100000; i++) fputs("flood\\n", stderr); abort();
  case 'w': fork(); fputs("waiting\\n", stderr); pause();
  }
}`;

function input(content: string) {
  writeFileSync(scratch(`input ${content}`), content);
  return scratch(`input ${content}`);
}

beforeAll(async () => {
  writeFileSync(scratch('program.c'), PROGRAM);
  await build(scratch('program.c'), program, '-O0');
});

describe('a replay', () => {
  const stdin = { inputMode: 'stdin' } as const;

  test.each([[stdin], [{ inputMode: 'file' as const, args: ['@@'] }]])('by %j', async (mode) => {
    expect((await bugOf(program, input('o'), mode)).capability).toMatchObject({ offset: 3 });
  });

  test('follows a forked child', async () => {
    expect((await bugOf(program, input('c'), stdin)).capability).toMatchObject({ offset: 4 });
  });

  test('does not take every signal for a crash', async () => {
    const replay = await replayOnce(program, input('t'), stdin);
    expect(replay).toMatchObject({ bug: null, ending: 'was killed by SIGTERM' });
  });

  test('that kills its tracer does not spoil the next', async () => {
    const replayer = replayerOf(program, stdin);
    expect(await replayer.replay({ input: input('k') })).toMatchObject({
      ending: 'killed its tracer',
    });
    expect((await replayer.replay({ input: input('o') })).bug).not.toBeNull();
    await replayer.close();
  });

  test('keeps only the end of a flood of output', async () => {
    const { output } = await replayOnce(program, input('f'), stdin);
    expect(output.length).toBeLessThan(20_000);
    expect(output).toMatch(/flood\n.*abort/s);
  });

  test('names a missing input, a missing binary and a log that cannot be written', async () => {
    await expect(replayOnce(program, scratch('none'), stdin)).rejects.toThrow(
      /Cannot read the input/,
    );
    await expect(replayOnce(scratch('none'), input('o'))).rejects.toThrow(/Cannot run .*none/);
    const args = [scratch('no/log'), '60000', program, input('o')];
    expect((await execa(await ensureTracer(), args)).stdout).toMatch(/^failed Cannot write/);
  });

  test('that is still running ends when the replayer is closed', async () => {
    const replayer = replayerOf(program, stdin);
    const ended = expect(replayer.replay({ input: input('w') })).rejects.toThrow();
    await until(() => processesOf(program).length === 2);
    await replayer.close();
    await ended;
    expect(processesOf(program)).toEqual([]);
  });
});

test('the target and its children die with the tracer', async () => {
  const args = [scratch('log'), '100000', program, input('w')];
  const tracer = execa(await ensureTracer(), args, { reject: false });
  await once(tracer.stderr, 'data');
  tracer.kill('SIGKILL');
  // This waits for every process that holds standard error.
  expect((await tracer).signal).toBe('SIGKILL');
  expect(existsSync(scratch('log'))).toBe(false);
});

function triageSaved(binary: string, log: string) {
  const replayer = replayerOf(binary);
  return replayer.decode(log, 'log').finally(replayer.close);
}

test('a saved log gives the same bug again, but only with its own binary', async () => {
  const { bug, log } = await crashOf(program, input('o'), { inputMode: 'stdin' });
  expect(await triageSaved(program, log!)).toEqual(bug);
  const other = await build(scratch('program.c'), scratch('other'), '-O1');
  await expect(triageSaved(other, log!)).rejects.toThrow(/from another binary/);
});

describe('where ptrace is forbidden', () => {
  const sandbox = scratch('forbid-ptrace');
  beforeAll(() =>
    execa(findLlvm().clang, [projectPath('tests/triage/forbid-ptrace.c'), '-o', sandbox]),
  );

  test.each([
    ['lifetimes', 'write-after-free', 60_000],
    ['unchecked', 'sigbus', 60_000],
    ['signals', 'blocked', 500],
  ])("the handler's log of %s/%s gives the same bug", async (folder, name, timeoutMs) => {
    const binary = await build(projectPath('crashes', folder, 'target.c'), scratch(folder));
    const path = projectPath('crashes', folder, 'inputs', name);
    const args = [await ensureTracer(), scratch('untraced'), String(timeoutMs), binary, path];
    expect((await execa(sandbox, args, { env: { CUP_HISTORY: '1' } })).stdout).toBe('logged');

    const { id, access, capability, location, origin } = await bugOf(binary, path, { timeoutMs });
    expect(await triageSaved(binary, readFileSync(scratch('untraced'), 'utf8'))).toMatchObject({
      id,
      access,
      location,
      origin,
      traced: false,
      // CUP_LOG's own string takes a capability, and shifts the later IDs.
      capability: capability && { ...capability, id: expect.any(Number) },
    });
  });
});

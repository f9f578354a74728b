// Whatever a target does, the loop uses up its budget.
import { expect, test } from '@jest/globals';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { harness, kindsOf, useWorkspace } from '../cli/command.js';
import { processesOf } from '../processes.js';
import { UNRULY, unrulyTarget } from './unruly.js';

const { path, write, fuzz } = useWorkspace();
const OVER_READ = 'if (size > 4 && !memcmp(data, "deep", 4)) return data[size];';

const waysThatAre = (slow: boolean) =>
  Object.entries(UNRULY).filter(([, { isSlow = false }]) => isSlow === slow);

test.each(waysThatAre(false))('a target that %s', async (name, { body, kinds, warning }) => {
  const source = write(
    `${name.replaceAll(' ', '-')}.c`,
    unrulyTarget(body, path(write('once', ''))),
  );
  const limits = ['--memory-limit', '64', '--timeout', '3'];
  const result = await fuzz(source, 3000, ...limits);
  expect(kindsOf(result)).toEqual(['heap-buffer-overflow', ...(kinds ?? [])].sort());
  for (const bug of result.bugs) expect(bug.location.function).toMatch(/misbehave|recurse|LLVM/);
  expect(result.warnings.join()).toMatch(warning ?? /^(?!.*overwrote)/);
  expect(readdirSync(path())).not.toContain('litter');
  expect(processesOf(join(result.out, 'build/target'))).toEqual([]);
});

test.each(waysThatAre(true))('a seed that %s', async (_, { body, kinds }) => {
  const seeds = ['rude', 'deeper'].flatMap((text) => ['--corpus', write(text, text)]);
  const limits = ['--memory-limit', '16', '--timeout', '60'];
  const result = await fuzz(write('slow.c', unrulyTarget(body, '')), 0, ...seeds, ...limits);
  expect(kindsOf(result)).toEqual(['heap-buffer-overflow', ...kinds].sort());
});

test('a frequent crash is counted, and a rare one is still found', async () => {
  const source = harness(`if (size && data[0] & 1) abort();\n${OVER_READ}`);
  const result = await fuzz(write('brittle.c', source), 5000);
  expect(kindsOf(result)).toEqual(['abort', 'heap-buffer-overflow']);
  expect(result.bugs.find(({ kind }) => kind === 'abort').hits).toBeGreaterThan(50);
});

test('a target that crashes on every input is one bug, hit every time', async () => {
  const { bugs } = await fuzz(write('doomed.c', harness('return data[size];')), 200);
  expect(bugs).toMatchObject([{ kind: 'heap-buffer-overflow', hits: 200 }]);
});

test('a hang is a timeout, and the loop goes on', async () => {
  const source = harness(`if (size && data[0] == 'H') for (volatile int i;;) i = 0;\n${OVER_READ}`);
  const result = await fuzz(write('hang.c', source), 5000, '--timeout', '500ms');
  expect(kindsOf(result)).toEqual(['heap-buffer-overflow', 'timeout']);
  expect(result.bugs.find(({ kind }) => kind === 'timeout').location.line).toBe(2);
});

test('an allocation over the limit is out-of-memory', async () => {
  const source = harness(`if (size == 7) { void *volatile p = malloc(100 << 20); free(p); }`);
  const result = await fuzz(write('greedy.c', source), 1000, '--memory-limit', '64');
  expect(kindsOf(result)).toEqual(['out-of-memory']);
});

test('a leak on every input is reported, unless turned off, and hides nothing', async () => {
  const source = write(
    'leak.c',
    harness(`kept = malloc(9);\nkept = 0;\n${OVER_READ}`, 'void *volatile kept;'),
  );
  expect(kindsOf(await fuzz(source, 20_000))).toEqual(['heap-buffer-overflow', 'memory-leak']);
  expect(kindsOf(await fuzz(source, 20_000, '--no-detect-leaks'))).toEqual([
    'heap-buffer-overflow',
  ]);
});

test('LLVMFuzzerInitialize gets the arguments, and -1 keeps an input out of the corpus', async () => {
  const source = harness(
    'if (!ready) abort();\nif (size != 3) return -1;',
    `static int ready;
     int LLVMFuzzerInitialize(int *argc, char ***argv) {
       ready = *argc == 2 && !strcmp((*argv)[1], "-ready");
       return 0;
     }`,
  );
  const { bugs, out } = await fuzz(write('picky.c', source), 2000, '--', '-ready');
  expect(bugs).toEqual([]);
  const inputs = readdirSync(join(out, 'corpora'));
  expect(inputs.map((name) => readFileSync(join(out, 'corpora', name)).length)).toEqual([3]);
});

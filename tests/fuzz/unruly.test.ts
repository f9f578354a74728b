// Whatever a target does, the loop uses up its budget.
import { expect, test } from '@jest/globals';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { harness, useWorkspace } from '../cli/command.js';

const { write, fuzz } = useWorkspace();
const OVER_READ = 'if (size > 4 && !memcmp(data, "deep", 4)) return data[size];';
const kinds = ({ bugs }) => bugs.map(({ kind }) => kind).sort();

test('exits, floods, forks, closed descriptors and a killed parent are no bugs', async () => {
  const source = harness(`
    if (size == 1 && data[0] == 'e') exit(3);
    if (size == 1 && data[0] == '_') _exit(0);
    if (size == 1 && data[0] == 'p') for (int i = 0; i < 300; i++) fprintf(stderr, "%999d", i);
    if (size == 1 && data[0] == 'f') fork();
    if (size == 1 && data[0] == 'c') for (int i = 0; i < 64; i++) close(i);
    if (size == 2 && !memcmp(data, "ko", 2)) kill(0, SIGKILL);
    puts("chatter");
    ${OVER_READ}`);
  const result = await fuzz(write('rude.c', source), 20_000);
  expect(kinds(result)).toEqual(['heap-buffer-overflow']);
  expect(result.execs).toBe(20_000);
});

test('a frequent crash is counted, and a rare one is still found', async () => {
  const source = harness(`if (size && data[0] & 1) abort();\n${OVER_READ}`);
  const result = await fuzz(write('brittle.c', source), 5000);
  expect(kinds(result)).toEqual(['abort', 'heap-buffer-overflow']);
  expect(result.bugs.find(({ kind }) => kind === 'abort').hits).toBeGreaterThan(50);
});

test('a target that crashes on every input is one bug, hit every time', async () => {
  const { bugs } = await fuzz(write('doomed.c', harness('return data[size];')), 200);
  expect(bugs).toMatchObject([{ kind: 'heap-buffer-overflow', hits: 200 }]);
});

test('a hang is a timeout, and the loop goes on', async () => {
  const source = harness(`if (size && data[0] == 'H') for (volatile int i;;) i = 0;\n${OVER_READ}`);
  const result = await fuzz(write('hang.c', source), 5000, '--timeout', '500ms');
  expect(kinds(result)).toEqual(['heap-buffer-overflow', 'timeout']);
  expect(result.bugs.find(({ kind }) => kind === 'timeout').location.line).toBe(2);
});

test('an allocation over the limit is out-of-memory', async () => {
  const source = harness(`if (size == 7) { void *volatile p = malloc(100 << 20); free(p); }`);
  const result = await fuzz(write('greedy.c', source), 1000, '--memory-limit', '64');
  expect(kinds(result)).toEqual(['out-of-memory']);
});

test('a leak on every input is reported, unless turned off, and hides nothing', async () => {
  const source = write(
    'leak.c',
    harness(`kept = malloc(9);\nkept = 0;\n${OVER_READ}`, 'void *volatile kept;'),
  );
  expect(kinds(await fuzz(source, 20_000))).toEqual(['heap-buffer-overflow', 'memory-leak']);
  expect(kinds(await fuzz(source, 20_000, '--no-detect-leaks'))).toEqual(['heap-buffer-overflow']);
});

test('a crash that needs an earlier input is kept, and marked', async () => {
  const source = harness('static int calls; if (++calls == 100) abort();');
  const { bugs, exitCode } = await fuzz(write('stateful.c', source), 1000);
  expect(bugs).toMatchObject([{ id: 'unreproduced-abort', kind: 'abort', location: null }]);
  expect(exitCode).toBe(1);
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

// What the pass emits for tiny functions, by its own counters: above all, where no check may appear.
import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { projectPath } from '../../driver/os/project.js';

const NOTHING = {
  localChecks: 0,
  tableChecks: 0,
  loopChecks: 0,
  lookups: 0,
  stackCapabilities: 0,
  fieldChecks: 0,
};
const DECLARATIONS =
  'void use(void *); struct pair { long a, b; char name[4]; int last[1]; }; int table[256];';
const SCALAR = '_Pragma("clang loop vectorize(disable) unroll(disable)")';

async function counters(source, ...flags) {
  const args = ['-O2', '--stats', '-c', '-x', 'c', '-', '-o', '/dev/null', ...flags];
  const { stderr } = await execa(projectPath('bin/cup-cc'), args, { input: DECLARATIONS + source });
  const all = Object.fromEntries(
    [...stderr.matchAll(/(\w+)=(\d+)/g)].map(([, name, count]) => [name, Number(count)]),
  );
  return Object.fromEntries(Object.keys(NOTHING).map((name) => [name, all[name]]));
}

test.each([
  ['safe constant offsets', 'int f(void) { volatile int a[4]; a[3] = 1; return table[255]; }', {}],
  [
    'an index bounded by its type or a mask',
    'int f(unsigned char i, int j) { return table[i] + table[j & 255]; }',
    {},
  ],
  [
    'a local that does not escape',
    'int f(int i) { volatile int a[4]; return a[i]; }',
    { localChecks: 1 },
  ],
  ['a global', 'int f(int i) { return table[i]; }', { localChecks: 1 }],
  [
    'a local that escapes',
    'int f(void) { int a[4]; use(a); return a[1]; }',
    { stackCapabilities: 1 },
  ],
  [
    'a local that a callee only borrows',
    '__attribute__((noinline)) void g(long *p) { *p = table[0]; } long f(void) { long x; g(&x); return x; }',
    { lookups: 1, tableChecks: 1 },
  ],
  [
    'constant offsets from one root',
    'long f(struct pair *p) { return p->a * p->b; }',
    { lookups: 1, tableChecks: 1 },
  ],
  [
    'a dominated access',
    'void f(volatile long *p, int c) { p[0] = 1; if (c) p[0] = 2; }',
    { lookups: 1, tableChecks: 1 },
  ],
  [
    'a call that cannot free',
    '__attribute__((noinline)) void g(void) { table[0]++; } void f(int *p) { p[0] = 1; g(); p[9] = 2; }',
    { lookups: 1, tableChecks: 2 },
  ],
  [
    'a call that frees only where it does not return, and calls of libc that cannot',
    `_Noreturn void die(void); unsigned long strlen(const char *); void *malloc(unsigned long);
     __attribute__((noinline)) void *g(char *s) { if (!s) die(); return malloc(strlen(s)); }
     void *f(int *p, char *s) { p[0] = 1; void *made = g(s); p[0] = 2; return made; }`,
    { lookups: 1, tableChecks: 1 },
  ],
  [
    'a call that may free',
    'void f(int *p) { p[0] = 1; use(0); p[0] = 2; }',
    { lookups: 2, tableChecks: 2 },
  ],
  [
    'a counted loop',
    `void f(int *p, long n) { ${SCALAR} for (long i = 0; i < n; i++) p[i] = i; }`,
    { lookups: 1, loopChecks: 1 },
  ],
  [
    'a loop that may leave early',
    `long f(int *p, long n) { ${SCALAR} for (long i = 0; i < n; i++) if (p[i]) return i; return -1; }`,
    { lookups: 1, tableChecks: 1 },
  ],
  [
    'an array field, and not a trailing one',
    'int f(struct pair *p, int i) { return p->name[i] + p->last[i]; }',
    { lookups: 1, tableChecks: 2, fieldChecks: 1 },
  ],
])('%s', async (_, source, expected) => {
  expect(await counters(source)).toEqual({ ...NOTHING, ...expected });
});

test('--no-optimize-checks shares nothing', async () => {
  const found = await counters(
    'long f(struct pair *p) { return p->a * p->b; }',
    '--no-optimize-checks',
  );
  expect(found).toEqual({ ...NOTHING, lookups: 2, tableChecks: 2 });
});

test('a loop is still vectorised', async () => {
  const input = 'void f(int *p, long n) { for (long i = 0; i < n; i++) p[i] += 3; }';
  const { stdout } = await execa(
    projectPath('bin/cup-cc'),
    ['-O2', '-S', '-x', 'c', '-', '-o', '-'],
    { input },
  );
  expect(stdout).toMatch(/p(add|sub)d/);
});

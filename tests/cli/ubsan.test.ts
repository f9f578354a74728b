import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { harness, useWorkspace } from './command.js';

const { write, fuzz, json } = useWorkspace();
const DECLARATIONS = `volatile int big = 2147483647, out; volatile double huge = 1e99;
  int table[4]; _Alignas(8) char bytes[16]; volatile char two = 2; char *volatile none;
  void takes_int(int x) {} void (*volatile takes_long)(long) = (void (*)(long))takes_int;
  volatile __int128 wide = (__int128)1 << 126; __attribute__((nonnull)) void needs(int n, char *p) {}`;
const CASES = [
  ['integer-overflow', 'out = big + 1', /^2147483647 \+ 1 cannot be represented in type 'int'$/],
  ['integer-overflow', 'out = -big - 2', /^-2147483647 - 2 cannot/],
  ['integer-overflow', 'out = big * 3', /^2147483647 \* 3 cannot/],
  ['integer-overflow', 'wide = wide * -4', /^85070591730234615865843651857942052864 \* -4 cannot/],
  ['arithmetic-error', 'out = 7 / (two - 2)', /^division of 7 by zero$/],
  ['arithmetic-error', 'out = (-big - 1) / (1 - two)', /^-2147483648 \/ -1 cannot/],
  ['invalid-shift', 'out = 1 << big', /^shift exponent 2147483647 is too large for 32-bit type/],
  ['invalid-shift', 'out = 1 >> -two', /^shift exponent -2 is negative$/],
  ['invalid-shift', 'out = big << two', /^left shift of 2147483647 by 2 places cannot/],
  ['float-cast-overflow', 'out = huge', /^1e\+99 is outside the range of type 'int'$/],
  ['float-cast-overflow', 'two = two * -150.25L', /^-300.5 is outside the range of type 'char'$/],
  ['out-of-bounds-index', 'out = table[two * 3]', /^index 6 out of bounds for type 'int\[4]'$/],
  [
    'invalid-pointer-use',
    'out = *(int *)(bytes + two)',
    /^load of misaligned address 0x\w+[2a] for type 'int', which requires 4 byte alignment$/,
  ],
  ['invalid-value', 'out = *(volatile _Bool *)&two', /^load of 2, which is not a valid value/],
  ['pointer-overflow', 'none += two', /^applying offset 0x2 to a null pointer$/],
  ['invalid-builtin-use', 'out = __builtin_clz(two - 2)', /^passing zero to __builtin_clz$/],
  ['invalid-null-argument', 'needs(1, none)', /^null pointer passed as argument 2,/],
  ['non-positive-vla-index', '{ char array[-two]; needs(1, array); }', /bound -2 is not/],
  ['function-type-mismatch', 'takes_long(1)', /wrong type 'void \(\*\)\(long\)'$/],
  ['unreachable-code', '__builtin_unreachable()', /unreachable/],
];
const lines = CASES.map(([, code], index) => `if (size && *data == ${index}) ${code};`);
const source = harness(lines.join('\n'), DECLARATIONS);

test('each undefined operation is one bug, with its kind, its line and its operands', async () => {
  for (const index of CASES.keys()) write(`seeds/${index}`, Uint8Array.of(index));
  const { bugs, out } = await fuzz(write('ub.c', source), 2000, '--ubsan', '--corpus', 'seeds');
  const found = bugs.map(({ kind, location, detail }) => [location.line, kind, detail]);
  expect(found.sort(([a], [b]) => a - b)).toEqual(
    CASES.map(([kind, , operands], index) => [index + 2, kind, expect.stringMatching(operands)]),
  );
  // The operands are no part of an id, which users have stored.
  const addition = bugs.find(({ location }) => location.line === 2);
  const flags = ['--ubsan', '-fsanitize-minimal-runtime', '--json'];
  const minimal = await json('run', 'ub.c', '--input', addition.input, ...flags);
  expect(minimal.bugs).toMatchObject([{ id: addition.id, detail: 'in an addition' }]);
  const alone = await execa(`${out}/build/target`, [addition.input], { reject: false });
  expect(alone.stderr).toContain(addition.detail);
  const logged = await json('triage', addition.log, '--json');
  expect(logged.bugs).toMatchObject([{ detail: addition.detail }]);
});

test("clang's inline traps are named too", async () => {
  for (const index of CASES.keys()) write(`inputs/${index + 10}`, Uint8Array.of(index));
  const flags = ['-O0', '-fsanitize=undefined', '-fsanitize-trap=all', '--json'];
  const { bugs } = await json('run', write('traps.c', source), 'inputs', ...flags);
  expect(bugs.map(({ kind }) => kind)).toEqual(CASES.map(([kind]) => kind));
});

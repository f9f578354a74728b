import { expect, test } from '@jest/globals';
import { harness, useWorkspace } from './command.js';

const { write, fuzz, json } = useWorkspace();
const DECLARATIONS = `volatile int big = 2147483647, out; volatile double huge = 1e99;
  int table[4]; _Alignas(8) char bytes[16]; volatile char two = 2; char *volatile none;
  void takes_int(int x) {} void (*volatile takes_long)(long) = (void (*)(long))takes_int;`;
const CASES = [
  ['integer-overflow', 'out = big + 1'],
  ['integer-overflow', 'out = big + 2'],
  ['integer-overflow', 'out = big * 3'],
  ['arithmetic-error', 'out = 1 / (two - 2)'],
  ['invalid-shift', 'out = 1 << big'],
  ['float-cast-overflow', 'out = huge'],
  ['out-of-bounds-index', 'out = table[two * 3]'],
  ['invalid-pointer-use', 'out = *(int *)(bytes + two)'],
  ['invalid-value', 'out = *(volatile _Bool *)&two'],
  ['pointer-overflow', 'none += two'],
  ['invalid-builtin-use', 'out = __builtin_clz(two - 2)'],
  ['function-type-mismatch', 'takes_long(1)'],
  ['unreachable-code', '__builtin_unreachable()'],
];
const lines = CASES.map(([, code], index) => `if (size && *data == ${index}) ${code};`);
const source = harness(lines.join('\n'), DECLARATIONS);

test('each undefined operation is one bug, with its kind and its line', async () => {
  for (const index of CASES.keys()) write(`seeds/${index}`, Uint8Array.of(index));
  const { bugs } = await fuzz(write('ub.c', source), 2000, '--ubsan', '--corpus', 'seeds');
  const found = bugs.map(({ kind, location }) => [location.line, kind]).sort(([a], [b]) => a - b);
  expect(found).toEqual(CASES.map(([kind], index) => [index + 2, kind]));
});

test("clang's inline traps are named too", async () => {
  for (const index of CASES.keys()) write(`inputs/${index + 10}`, Uint8Array.of(index));
  const flags = ['-O0', '-fsanitize=undefined', '-fsanitize-trap=all', '--json'];
  const { bugs } = await json('run', write('traps.c', source), 'inputs', ...flags);
  expect(bugs.map(({ kind }) => kind)).toEqual(CASES.map(([kind]) => kind));
});

import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { splitArguments } from '../../driver/cli/compiler-flags.js';
import { integerBetween, parseDuration } from '../../driver/target/values.js';

test('compiler flags, our own, and the target’s are told apart', () => {
  const line = 'a.c -I inc -DX=1 --time 5 -O1 -std=c11 b.c -lm -max_len=3 -h -- -O2 -- @@';
  expect(splitArguments(line.split(' '))).toEqual({
    own: ['a.c', '--time', '5', 'b.c', '-max_len=3', '-h'],
    compilerFlags: ['-I', 'inc', '-DX=1', '-O1', '-std=c11', '-lm'],
    targetArgs: ['-O2', '--', '@@'],
  });
});

test('a compiler flag without its value is refused', () => {
  expect(() => splitArguments(['a.c', '-I', '--', 'x'])).toThrow('-I needs a value');
});

test('a duration is the sum of its parts', () => {
  fc.assert(
    fc.property(fc.nat(99), fc.nat(99), fc.integer({ min: 1, max: 99 }), (h, m, s) => {
      expect(parseDuration(`${h}h${m}m${s}s`)).toBe(h * 3600 + m * 60 + s);
      expect(parseDuration(`${s}.5`)).toBe(s + 0.5);
      expect(parseDuration(`${s}ms`)).toBeCloseTo(s / 1000);
    }),
    { seed: 1 },
  );
});

test.each(['', '0', '-5', 'h', '1 2', '8hours', '1h30', '1e3'])('%j is no duration', (text) => {
  expect(() => parseDuration(text)).toThrow('Give a time');
});

test.each(['', '0', '9', '1.5', '0x2', ' 2'])('%j is no whole number from 1 to 8', (text) => {
  expect(() => integerBetween(1, 8)(text)).toThrow('from 1 to 8');
});

import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { createRandom } from '../../driver/fuzz/mutators/random.js';
import { candidatesFor } from '../../driver/fuzz/stages/candidates.js';

function patched(input: Buffer, comparison): Buffer[] {
  return [...candidatesFor(input, comparison, 4096, createRandom('1'))].map(
    ({ at, removed, added }) =>
      Buffer.concat([input.subarray(0, at), added, input.subarray(at + removed)]),
  );
}

const word = (value) => Buffer.from(Uint32Array.of(value).buffer);
const integers = (wanted, seen) => ({
  integers: true,
  constant: true,
  left: word(wanted),
  right: word(seen),
});

test.each(['readUInt32LE', 'readUInt32BE', 'readInt16LE', 'readUInt16BE', 'readInt8'])(
  'a field read by %s can be given any value that it could hold',
  (read) => {
    const filled = fc.uint8Array({ minLength: 16, maxLength: 16 }).map((a) => Buffer.from(a));
    fc.assert(
      fc.property(filled, filled, fc.nat(12), (input, other, at) => {
        const wanted = other[read](at);
        const results = patched(input, integers(wanted, input[read](at)));
        expect(results.some((result) => result.length === 16 && result[read](at) === wanted)).toBe(
          true,
        );
      }),
      { seed: 1, numRuns: 200 },
    );
  },
);

test('a number written in decimal is replaced in decimal', () => {
  expect(patched(Buffer.from('n=12;'), integers(-70000, 12)).map(String)).toContain('n=-70000;');
});

test('a comparison with the length resizes the input', () => {
  expect(patched(Buffer.from('abc'), integers(1000, 3)).map((r) => r.length)).toContain(1000);
});

test('a range check is met though its operand is not in the input', () => {
  const results = patched(word(0x11223344), integers(10, 0x11223344 - 5_000_000));
  expect(results.map((result) => result.readUInt32LE())).toContain(5_000_009);
});

test('a string is replaced whichever side it was on', () => {
  const [left, right] = [Buffer.from('guest'), Buffer.from('administrator')];
  for (const operands of [
    { left, right },
    { left: right, right: left },
  ]) {
    const results = patched(Buffer.from('user guest;'), { integers: false, ...operands });
    expect(results.map(String)).toContain('user administrator;');
  }
});

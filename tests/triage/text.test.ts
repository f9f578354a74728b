import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { printable, shellCommand } from '../../driver/text/escape.js';

const awkward = fc.constantFrom(...'\'"\\$`!*;=~# \n\r\t\x1b\x7f\x9b\u202eéa1');
const words = fc.sample(fc.string({ unit: awkward }), { seed: 1, numRuns: 300 });

test('bash splits a command back into the same words', async () => {
  const { stdout } = await execa('bash', ['-c', shellCommand(['printf', '%s\\0', ...words])]);
  expect(stdout.split('\0').slice(0, -1)).toEqual(words);
});

test('a command is one printable line', () => {
  expect(shellCommand(words)).toMatch(/^[ -~é]*$/);
});

test('control characters are spelled out, and other text is left alone', () => {
  expect(printable('\x1b[2Jnaïve\u202e\n')).toBe('\\x1b[2Jnaïve\\xe2\\x80\\xae\\x0a');
});

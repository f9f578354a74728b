// libc reads short decimal numbers by a quick way of ours, which must round as the long way does.
import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { scratchFolder } from '../scratch.js';

const folder = scratchFolder();
const SOURCE = `#include <errno.h>
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>
int main(void) {
  const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
  for (char text[80]; scanf("%79s", text) == 1; puts(text))
    for (int i = 0; i < 4; i++) {
      fesetround(modes[i]);
      union { float value; unsigned bits; } small = {strtof(text, NULL)};
      union { double value; unsigned long bits; } usual = {strtod(text, NULL)};
      union { long double value; unsigned long bits; } large = {strtold(text, NULL)};
      printf("%x %lx %lx ", small.bits, usual.bits, large.bits);
    }
}`;

const anyDecimal = fc
  .tuple(fc.integer({ min: 1, max: 19 }), fc.bigInt(10n ** 18n, 10n ** 19n - 1n))
  .chain(([length, digits]) =>
    fc
      .tuple(fc.constantFrom('', '-'), fc.integer({ min: -14, max: 37 }))
      .map(([sign, exponent]) => `${sign}0.${String(digits).slice(0, length)}e${exponent}`),
  );

/** Eighteen digits of a number that is half way between two with a significand of so many bits. */
const nearlyHalfWay = (bits) =>
  fc
    .tuple(fc.bigInt(1n << (bits - 1n), (1n << bits) - 1n), fc.bigInt(0n, 70n))
    .map(([significand, halvings]) => {
      const digits = String((2n * significand + 1n) * 5n ** halvings);
      return `0.${digits.slice(0, 18)}e${digits.length - Number(halvings)}`;
    });

test("every type and rounding mode gives glibc's result", async () => {
  const decimals = fc.oneof(anyDecimal, nearlyHalfWay(24n), nearlyHalfWay(53n));
  const input = fc.sample(fc.noBias(decimals), { seed: 1, numRuns: 20_000 }).join('\n');
  writeFileSync(join(folder, 'read.c'), SOURCE);
  const outputs = [];
  for (const compiler of [findLlvm().clang, projectPath('bin/cup-cc')]) {
    await execa(compiler, ['read.c', '-lm', '-o', 'read'], { cwd: folder });
    outputs.push((await execa(join(folder, 'read'), { input, lines: true })).stdout);
  }
  expect(outputs[1]).toHaveLength(20_000);
  expect(outputs[1].filter((line, index) => line !== outputs[0][index]).slice(0, 5)).toEqual([]);
});

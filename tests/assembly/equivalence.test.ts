import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { scratchFolder } from '../scratch.js';
import { cases } from './cases.js';

const SEED = Number(process.env.CUP_SEED ?? 1);
const CASES = Number(process.env.CUP_CASES ?? 400);
const folder = scratchFolder();

function sourceOf(functions) {
  const copy = (prefix: string) =>
    functions.flatMap(({ lines }, at) => [
      `.type ${prefix}${at}, @function`,
      `${prefix}${at}:`,
      ...lines,
    ]);
  return [
    ...['.intel_syntax noprefix', '.text', ...copy('translated')],
    // This shows the link that callers read the flags, as the one in run.S does.
    ...['reader: call translated0', 'pushfq', 'popfq', 'ret'],
    ...['.section .untranslated, "awx", @progbits', ...copy('original')],
    ...[
      '.data',
      '.balign 16',
      'constants: .quad 0x1122334455667788, -3',
      '.globl cases, case_count',
    ],
    'cases:',
    ...functions.map(
      ({ roles }, at) => `.quad translated${at}, original${at}, ${roles[0]}, ${roles[1]}`,
    ),
    `case_count: .long ${functions.length}\n`,
  ].join('\n');
}

test('a translation leaves the registers, flags, red zone and memory as its original does', async () => {
  const functions = fc.sample(cases, { seed: SEED, numRuns: CASES, unbiased: true });
  const [source, binary] = [join(folder, 'cases.s'), join(folder, 'compare')];
  writeFileSync(source, sourceOf(functions));
  const fixed = ['compare.c', 'run.S'].map((name) => projectPath('tests/assembly/programs', name));
  await execa(projectPath('bin/cup-cc'), ['-O1', ...fixed, source, '-o', binary]);
  const { stdout } = await execa(binary, [String(SEED)], { timeout: 60_000 });

  const differing = [...stdout.matchAll(/^differs (\d+)/gm)].map(([, at]) => functions[at].lines);
  expect(differing.sort((a, b) => a.length - b.length).slice(0, 3)).toEqual([]);
  // The fault handler would give the same results, with about ten faults a run.
  const [, faults, runs] = /faults (\d+) of (\d+) runs/.exec(stdout).map(Number);
  expect(runs).toBeGreaterThanOrEqual(CASES);
  expect(faults).toBeLessThan(runs);
});

// Builds the programs in programs/ and runs their scenarios; see programs/scenario.h.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { targetFlags } from '../../driver/toolchain/clang.js';
import { ensureSysroot } from '../../driver/toolchain/sysroot.js';
import { scratchFolder } from '../scratch.js';

const programs = projectPath('tests/sanitizer/programs');
const processorFlags = readFileSync('/proc/cpuinfo', 'utf8');
// A comment that marks a line, and the heading of the stack that must lead to it.
const MARKS = [
  ['// <-', ''],
  ['// origin', ' here:'],
];

async function build(file, flags, directive, folder) {
  const binary = join(folder, 'program');
  const objects = [];
  for (const plain of directive('plain')) {
    objects.push(join(folder, `${plain}.o`));
    const target = targetFlags((await ensureSysroot()).libc);
    await execa(findLlvm().clang, [
      ...target,
      flags[0],
      '-c',
      join(programs, plain),
      '-o',
      objects.at(-1),
    ]);
  }
  const sources = [file, ...directive('with')].map((name) => join(programs, name));
  const compiler = projectPath('bin', file.endsWith('.cpp') ? 'cup-c++' : 'cup-cc');
  await execa(compiler, [
    ...flags,
    '-w',
    ...directive('flags'),
    ...sources,
    ...objects,
    '-o',
    binary,
  ]);
  return binary;
}

/** The frames that a program printed under `heading`, or under its report's first line. */
export function printedFrames(stderr, heading = '') {
  const stack = stderr.slice(stderr.indexOf(heading)).match(/(^cup: +#.*\n?)+/m)[0];
  return [...stack.matchAll(/#\d+ (0x\w+) (?:in (.*) )?(\S+?)(?::(\d+))?(?::(\d+))?$/gm)].map(
    ([, address, name, file, line, column]) => ({
      address,
      name,
      file,
      line: Number(line ?? 0),
      column: Number(column ?? 0),
    }),
  );
}

/** The source line of the innermost frame that is not library code. */
export function faultingLine(stderr, heading = '') {
  const { file, line } = printedFrames(stderr, heading).find(
    (frame) => frame.line && !/^\/cup\/|\/lib\/clang\//.test(frame.file),
  );
  return { number: line, text: readFileSync(file, 'utf8').split('\n')[line - 1] };
}

export function testScenarios(file, flagSets = [['-O0'], ['-O2']]) {
  const text = readFileSync(join(programs, file), 'utf8');
  const directive = (name) =>
    text.match(new RegExp(`^// ${name}: (.*)`, 'm'))?.[1].split(' ') ?? [];
  const scenarios = [...text.matchAll(/^(?:OK|BUG)\((\w+)(?:,\s*"(.*)")?\) \{(.*\}$|[^]*?^\})/gm)];
  const env = Object.fromEntries(directive('environment').map((setting) => setting.split('=')));
  const runsHere = directive('needs').every((feature) => processorFlags.includes(` ${feature} `));

  for (const flags of flagSets) {
    (runsHere ? describe : describe.skip)(`${file} ${flags.join(' ')}`, () => {
      const folder = scratchFolder();
      let binary;
      beforeAll(async () => {
        binary = await build(file, flags, directive, folder);
      });
      for (const [, name, report, body] of scenarios) {
        test(name, async () => {
          const run = await execa(binary, [name], {
            env,
            reject: false,
            stdin: 'ignore',
            timeout: 60_000,
          });
          if (!report)
            return expect([run.stderr, run.signal, run.exitCode]).toEqual(['', undefined, 0]);
          for (const part of `cup: ${report}`.split('...')) expect(run.stderr).toContain(part);
          expect(run.signal).toMatch(/SIG(SEGV|BUS|ABRT)/);
          for (const [mark, heading] of MARKS.filter(([mark]) => body.includes(mark))) {
            const { text } = faultingLine(run.stderr, heading);
            expect([text.endsWith(mark), body.includes(text)]).toEqual([true, true]);
          }
        });
      }
    });
  }
}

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

/** The source line of the innermost frame that is not library code. */
export async function faultingLine(binary, stderr) {
  const addresses = stderr.match(/^cup: stack, .*/m)[0].match(/0x\w+/g);
  const { stdout } = await execa(findLlvm().symbolizer, [
    '--output-style=JSON',
    `--obj=${binary}`,
    ...addresses,
  ]);
  const frames = JSON.parse(stdout).flatMap((address) => address.Symbol);
  const { FileName, Line } = frames.find(
    (frame) => frame.Line && !/^\/cup\/|\/lib\/clang\//.test(frame.FileName),
  );
  return { number: Line, text: readFileSync(FileName, 'utf8').split('\n')[Line - 1] };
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
          expect(run.stderr).toContain(`cup: ${report}`);
          expect(run.signal).toMatch(/SIG(SEGV|BUS|ABRT)/);
          if (!body.includes('// <-')) return;
          const line = await faultingLine(binary, run.stderr);
          expect([line.text.endsWith('// <-'), body.includes(line.text)]).toEqual([true, true]);
        });
      }
    });
  }
}

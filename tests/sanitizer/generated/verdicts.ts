// Builds generated cases into one program at each level, and lists the verdicts that are wrong.
import { execa } from 'execa';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../../driver/os/project.js';
import { printedFrames } from '../scenarios.js';
import { ARROW } from './cases.js';

export const LEVELS = ['-O0', '-O1', '-O2', '-O3', '-Os'];

async function verdictsAt(flags, compiler, source) {
  const binary = `${source}${flags.join('')}.out`;
  const include = `-I${projectPath('tests/sanitizer/generated')}`;
  await execa(projectPath('bin', compiler), [...flags, '-w', include, source, '-o', binary]);
  const outputs = (await execa(binary, { stdin: 'ignore' })).stderr.split(/case ended\n?/);
  return outputs.map((text) => {
    const kind = text.match(/^cup: ([\w-]+):/m)?.[1];
    if (!kind) return text.trim();
    return `${kind} at line ${printedFrames(text).find(({ file }) => file === source)?.line}`;
  });
}

/** A faulty case must give its kind at its line. A correct one must print what it does at -O0. */
export async function wrongVerdicts(cases, language, folder, levels = LEVELS) {
  const source = join(folder, language === 'c' ? 'cases.c' : 'cases.cpp');
  const text = [
    '#include "prelude.h"',
    ...cases.map(({ code }) => code),
    `static void (*const cases[])(void) = {${cases.map((_, number) => `case${number}`)}};`,
    `int main(void) { return run_cases(cases, ${cases.length}); }\n`,
  ].join('\n');
  writeFileSync(source, text);
  const arrows = text.split('\n').flatMap((line, index) => (line.endsWith(ARROW) ? index + 1 : []));
  const wrong = [];
  let first;
  for (const level of levels) {
    const verdicts = await verdictsAt(
      level.split(' '),
      language === 'c' ? 'cup-cc' : 'cup-c++',
      source,
    );
    first ??= verdicts;
    cases.forEach(({ name, kind }, number) => {
      const sum = /^sum -?\d+$/.test(first[number]) ? first[number] : 'a sum';
      const [expected, found] = [
        kind ? `${kind} at line ${arrows[number]}` : sum,
        verdicts[number],
      ];
      if (found !== expected)
        wrong.push(`${level} case${number} (${name}): ${found}, not ${expected}`);
    });
  }
  return wrong;
}

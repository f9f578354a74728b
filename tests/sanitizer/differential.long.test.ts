// Generated programs must print and report the same with the optimisations of checks on and off.
import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { scratchFolder } from '../scratch.js';
import { faultingLine } from './scenarios.js';

const folder = scratchFolder();
const LENGTH = 24;
const between = (min, max) => fc.integer({ min, max });

// Only `a` is ever misused: of two bugs in one stretch of code, either may be reported first.
const index = (array) =>
  array === 'a'
    ? fc.oneof(
        { weight: 9, arbitrary: between(0, LENGTH - 1) },
        { weight: 1, arbitrary: fc.constantFrom(-3, -1, LENGTH, LENGTH + 1, LENGTH + 3) },
      )
    : between(0, LENGTH - 1);
const array = fc.constantFrom('a', 'a', 'b');
const element = array.chain((name) =>
  index(name).chain((at) =>
    fc.constantFrom(`${name}[${at}]`, `${name}[${at} + zero]`, `${name}[(${at} + zero) & 31]`),
  ),
);
const loop = fc
  .tuple(
    index('a'),
    index('a'),
    between(1, 3),
    fc.constantFrom(
      'a[i] += b[0];',
      'sum += a[i];',
      'if (i & 2) a[i] = sum;',
      'sum += a[i];\nif (sum % 5 == 1) break;',
      'a[i] = i;\nif (i == 20 + zero) release(a);',
    ),
  )
  .chain(([from, to, step, body]) =>
    fc.constantFrom(
      `for (long i = ${from}; i < ${to} + zero; i += ${step}) {\n${body}\n}`,
      `for (int i = ${from} + zero; i >= ${to}; i -= ${step}) {\n${body}\n}`,
      `for (T *p = a + ${from}; p < a + ${to} + zero; p++)\n*p ^= sum;`,
    ),
  );
const simple = fc.oneof(
  fc.tuple(element, element).map(([to, from]) => `sum += ${from};\n${to} = sum;`),
  element.map((from) => `sum = sum * 3 + ${from};`),
  fc
    .tuple(index('a'), between(0, 3))
    .map(([at, count]) => `memset(a + ${at}, 1, (${count} + zero) * sizeof *a);`),
  index('a').map((at) => `sum += peek((char *)(a + ${at}));`),
  fc.constant('observe(sum);'),
  loop,
);
const statement = fc.oneof(
  { weight: 4, arbitrary: simple },
  {
    weight: 1,
    arbitrary: fc
      .tuple(between(0, 2), simple)
      .map(([rest, body]) => `if (sum % 3 == ${rest}) {\n${body}\n}`),
  },
);
const declaration = (name) =>
  fc.constantFrom(
    `T *${name} = calloc(${LENGTH}, sizeof(T));`,
    `T ${name}[${LENGTH}] = {1};`,
    `static T ${name}[${LENGTH}];`,
  );
const body = fc
  .tuple(
    fc.constantFrom('unsigned char', 'unsigned', 'unsigned long'),
    declaration('a'),
    declaration('b'),
    fc.array(statement, { minLength: 3, maxLength: 9 }),
  )
  .map(([type, a, b, statements]) => {
    const code = statements
      .join('\n')
      .replaceAll('release(a)', a.includes('calloc') ? 'free(a)' : 'observe(0)');
    return `typedef ${type} T;\nunsigned long sum = 0;\n${a}\n${b}\n${code}\nprintf("%lu\\n", sum);`;
  });

function programOf(bodies) {
  return `#include <stdio.h>
#include <stdlib.h>
#include <string.h>
__attribute__((noinline)) static int peek(const char *byte) { return *byte; }
static volatile unsigned long observed;
__attribute__((noinline)) static void observe(unsigned long value) { observed = value; }
${bodies.map((text, number) => `static void case${number}(long zero) {\n${text}\n}`).join('\n')}
static void (*const cases[])(long) = {${bodies.map((_, number) => `case${number}`)}};
int main(int count, char **arguments) { cases[atoi(arguments[1])](count - 2); }
`;
}

async function outcomes(source, count, flags) {
  const binary = `${source}${flags.join('')}.out`;
  await execa(projectPath('bin/cup-cc'), ['-O2', '-w', ...flags, source, '-o', binary]);
  const results = [];
  for (let number = 0; number < count; number++) {
    const { stdout, stderr } = await execa(binary, [String(number)], { reject: false });
    const report = stderr.split('\n')[0].replace(/ \(capability.*/, '');
    results.push({
      number,
      stdout,
      report,
      line: report && faultingLine(stderr).number,
    });
  }
  return results;
}

test.each([1, 2])('generated programs, seed %i', async (seed) => {
  const bodies = fc.sample(body, { seed, numRuns: 150, unbiased: true });
  const source = join(folder, `generated-${seed}.c`);
  writeFileSync(source, programOf(bodies));
  const [optimized, naive] = await Promise.all(
    [[], ['--no-optimize-checks']].map((flags) => outcomes(source, bodies.length, flags)),
  );
  expect(optimized).toEqual(naive);
  const reports = naive.filter(({ report }) => report).length;
  expect([reports > 15, bodies.length - reports > 15]).toEqual([true, true]);
});

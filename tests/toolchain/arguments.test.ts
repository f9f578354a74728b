import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { UserError } from '../../driver/os/errors.js';
import { inputsOf, parseArguments, splitResponseFile } from '../../driver/toolchain/arguments.js';

const seeded = { seed: 1, numRuns: 300 };
const parse = (line, asCxx) => parseArguments(line.split(' '), asCxx);

test('a response file gives back any words, however they are quoted', () => {
  const word = fc.string({ minLength: 1, unit: fc.constantFrom(...' \t\n"\'\\a$é-') });
  const quotings = [
    (text) => text.replace(/[^a]/g, '\\$&'),
    (text) => `"${text.replace(/["\\]/g, '\\$&')}"`,
    (text) => `'${text.replaceAll("'", "'\\''")}'`,
  ];
  fc.assert(
    fc.property(
      fc.array(fc.tuple(word, fc.constantFrom(...quotings))),
      fc.constantFrom(' ', '\r\n'),
      (words, gap) => {
        const text = words.map(([plain, quote]) => quote(plain)).join(gap);
        expect(splitResponseFile(text)).toEqual(words.map(([plain]) => plain));
      },
    ),
    seeded,
  );
});

test('any command line is understood or refused with a message', () => {
  const word = fc.oneof(
    fc.constantFrom('-o', '-x', '-c', '-I', '-l', 'a.c', '-O', '-', '-shared', 'constructor'),
    fc.string(),
  );
  fc.assert(
    fc.property(fc.array(word), (args) => {
      try {
        expect(inputsOf(parseArguments(args)).every(({ path }) => args.includes(path))).toBe(true);
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
      }
    }),
    seeded,
  );
});

test('the value of a flag is not taken for a file', () => {
  const invocation = parse('-include x.h -MF deps.c -D A -Xlinker -O3 -o out.c a.c -l z b.o');
  expect(invocation).toMatchObject({
    output: 'out.c',
    level: '0',
    flags: ['-include', 'x.h', '-MF', 'deps.c', '-D', 'A'],
  });
  expect(invocation.linkItems).toEqual([
    '-Xlinker',
    '-O3',
    { path: 'a.c', language: 'c' },
    '-lz',
    { path: 'b.o' },
  ]);
});

test('languages come from -x, the extension and the command', () => {
  const languages = (line, asCxx) => inputsOf(parse(line, asCxx)).map(({ language }) => language);
  expect(languages('a.c -x c++ b.txt -x none c.S d.cc')).toEqual([
    'c',
    'c++',
    'assembler-with-cpp',
    'c++',
  ]);
  expect(languages('a.c b.s', true)).toEqual(['c++', 'assembler']);
  expect(
    [parse('a.c'), parse('a.o -lstdc++'), parse('a.cpp')].map(({ usesCxx }) => usesCxx),
  ).toEqual([false, true, true]);
});

test.each([
  ['-O2 -O0', '0'],
  ['-O', '1'],
  ['-Ofast', '3'],
  ['-Os', 's'],
])('%s is level %s', (flags, level) => expect(parse(`${flags} a.c`).level).toBe(level));

test.each([
  ['a.o', { isShared: false, isStatic: false, positionIndependence: 'none' }],
  ['-shared -fPIC a.c', { isShared: true, positionIndependence: 'pic' }],
  ['-Wl,-soname,a.so,--shared a.o', { isShared: true }],
  ['-fpic -fPIE -pie a.c', { positionIndependence: 'pie', isPie: true }],
  ['-fPIC -fno-pic -pie -no-pie a.c', { positionIndependence: 'none', isPie: false }],
  ['-static -rdynamic a.o', { isStatic: true, exportsSymbols: true }],
  ['-nostdlib a.o', { usesStartFiles: false, usesDefaultLibraries: false }],
  ['-nostartfiles a.o', { usesStartFiles: false, usesDefaultLibraries: true }],
])('%s sets the kind of link', (line, mode) => {
  expect(parse(line)).toMatchObject({ ...mode, flags: [] });
});

import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { parseArguments } from '../../driver/toolchain/arguments.js';
import { listMatcher } from '../../instrument/coverage/lists.js';
import { scratchFolder } from '../scratch.js';
import { testScenarios } from './scenarios.js';

testScenarios('poison.c');
testScenarios('opt-outs.c', [['-O0'], ['-O3'], ['-O2', '-fsanitize=address']]);
testScenarios('annotations.cpp', [['-O2']]);

const folder = scratchFolder();
const run = (program, args = []) => execa(program, args, { cwd: folder, reject: false });
const tool = (name) => (args) => execa(projectPath('bin', name), args, { cwd: folder });
const [cc, cxx] = [tool('cup-cc'), tool('cup-c++')];
const write = (name, text) => writeFileSync(join(folder, name), text);

test("every function of AddressSanitizer's headers links, and a program's own wins", async () => {
  const { stdout } = await execa(findLlvm().clang, ['-print-resource-dir']);
  const headers = ['asan_interface.h', 'common_interface_defs.h']
    .map((name) => readFileSync(join(stdout, 'include/sanitizer', name), 'utf8'))
    .join('');
  // The program defines these, if it wants to, and the runtime calls them.
  const callbacks = /^__asan_(on_error|default_options)$/;
  const names = [...headers.matchAll(/SANITIZER_CDECL\s+(__\w+)\(/g)]
    .map(([, name]) => name)
    .filter((name) => !callbacks.test(name));
  expect(names.length).toBeGreaterThan(50);
  write(
    'all.c',
    `#include <sanitizer/asan_interface.h>
     void *all[] = {${names.join()}};
     int __asan_report_present(void) { return 7; }
     int main(void) { return __asan_report_present(); }`,
  );
  await cc(['all.c', '-o', 'all']);
  expect((await run('./all')).exitCode).toBe(7);
});

test('triage tells poison from an overflow, and knows the real size', async () => {
  await cc([
    '-w',
    '-fsanitize=address',
    projectPath('tests/sanitizer/programs/poison.c'),
    '-o',
    'poison',
  ]);
  for (const [scenario, kind] of [
    ['one_byte_over', 'use-after-poison'],
    ['assembly', 'use-after-poison'],
    ['container', 'container-overflow'],
    ['past_the_arena', 'heap-buffer-overflow'],
  ]) {
    const { stdout } = await run(projectPath('bin/cup-fuzz'), [
      'run',
      '--json',
      './poison',
      '--',
      scenario,
    ]);
    expect(JSON.parse(stdout).bugs).toMatchObject([{ kind, capability: { size: 64 } }]);
  }
});

test('a vector may pass between files built with and without the annotations', async () => {
  write('plain.cpp', '#include <vector>\nvoid grow(std::vector<int> &v) { v.push_back(1); }');
  write(
    'annotated.cpp',
    `#include <vector>
     void grow(std::vector<int> &);
     int main() { std::vector<int> v; v.reserve(8); grow(v); grow(v); return v[1] - 1; }`,
  );
  await cxx(['-O2', '-c', 'plain.cpp']);
  await cxx(['-O2', '-fsanitize=address', 'annotated.cpp', 'plain.o', '-o', 'mixed']);
  expect(await run('./mixed')).toMatchObject({ exitCode: 0, stderr: '' });
});

test.each([
  ['fun:peek*', [], 0],
  ['[address]\nsrc:*listed.c', ['-fsanitize=address'], 0],
  ['global:table', [], 0],
  ['[thread]\nfun:peek*', [], undefined],
])('the ignore list %j', async (list, flags, exitCode) => {
  write('list.txt', `${list}\n`);
  write(
    'listed.c',
    `_Alignas(16) char table[3];
     int peek_at(volatile char *bytes) { return bytes[4]; }
     int main(void) { peek_at(table); }`,
  );
  await cc([...flags, '-fsanitize-ignorelist=list.txt', 'listed.c', '-o', 'listed']);
  expect((await run('./listed')).exitCode).toBe(exitCode);
});

test.each([
  [[], ['one', 'two']],
  [['-fsanitize-coverage-allowlist=allow.txt'], ['two']],
  [['-fsanitize-coverage-ignorelist=ignore.txt'], ['one']],
  [['-fno-sanitize=fuzzer-no-link'], []],
  [['-fno-sanitize-coverage=inline-8bit-counters'], []],
])('coverage with %j', async (flags, covered) => {
  write('allow.txt', 'src:*\nfun:t{wo,hree}\n');
  write('ignore.txt', '# A comment.\n[coverage]\nfun:tw?\n[address]\nfun:one\n');
  write(
    'covered.c',
    'void one(void) {} void two(void) {} __attribute__((no_sanitize("coverage"))) void three(void) {}',
  );
  const { stdout } = await cc([
    '-fsanitize=fuzzer',
    ...flags,
    '-S',
    '-emit-llvm',
    'covered.c',
    '-o',
    '-',
  ]);
  const bodies = [...stdout.matchAll(/^define .*@(one|two|three)\([^]*?^\}/gm)];
  expect(bodies).toHaveLength(3);
  expect(bodies.filter(([body]) => body.includes('__sancov')).map(([, name]) => name)).toEqual(
    covered,
  );
});

test('the last flag decides, and a missing or malformed list is an error', () => {
  const sanitizers = (line) => parseArguments(line.split(' ')).sanitizers;
  expect(sanitizers('-fsanitize=address,leak -fno-sanitize=address')).toMatchObject({
    address: false,
    leak: true,
  });
  expect(sanitizers('-fno-sanitize=all -fsanitize=address').address).toBe(true);
  expect(() => sanitizers('-fsanitize-blacklist=absent.txt')).toThrow('no such file');
  expect(() => listMatcher(['parse_*'])).toThrow('Write src:PATTERN or fun:PATTERN');
});

test('an escaped name in a coverage list matches itself alone', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[!-<>-~]{1,12}$/), (name) => {
      const matches = listMatcher([`fun:${name.replace(/\W/g, '\\$&')}`]);
      expect([matches('fun', name), matches('fun', `${name}x`), matches('src', name)]).toEqual([
        true,
        false,
        false,
      ]);
    }),
    { seed: 1 },
  );
});

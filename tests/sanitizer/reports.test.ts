// The report that a program prints when it runs on its own, and <execinfo.h>.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { scratchFolder } from '../scratch.js';
import { faultingLine, printedFrames } from './scenarios.js';

const folder = scratchFolder();
const source = (name) => projectPath('tests/sanitizer/programs', name);
const built = (name) => join(folder, name);
const tool = (name) => join(dirname(findLlvm().symbolizer), name);
const run = (binary, scenario, env = {}) =>
  execa(built(binary), [scenario], { env, reject: false, timeout: 60_000 });

beforeAll(async () => {
  for (const [output, file, ...flags] of [
    ['c', 'reports.c', '-O2'],
    ['dwarf4', 'reports.c', '-O0', '-gdwarf-4'],
    ['cxx', 'reports.cpp', '-O0'],
    ['plugin.so', 'reports-plugin.cpp', '-O1', '-shared'],
    ['host', 'reports.c', `-DPLUGIN="${built('plugin.so')}"`],
  ]) {
    const compiler = projectPath('bin', file.endsWith('.c') ? 'cup-cc' : 'cup-c++');
    await execa(compiler, ['-w', ...flags, source(file), '-o', built(output)]);
  }
});

const HEADINGS = { access: '', freed: 'cup: freed here:', allocated: 'cup: allocated here:' };
const cScenarios = ['copied', 'late', 'last_generation', 'forgotten', 'twice'];

test.each([
  ...cScenarios.flatMap((scenario) => [
    ['c', scenario],
    ['dwarf4', scenario],
  ]),
  ['cxx', 'container'],
  ['cxx', 'deleted_late'],
  ['host', 'plugin'],
])('%s %s names the lines of the access, the free and the allocation', async (binary, scenario) => {
  const { stderr, signal } = await run(binary, scenario);
  const file = source(binary === 'cxx' ? 'reports.cpp' : 'reports.c');
  const lines = readFileSync(file, 'utf8').split('\n');
  for (const [role, heading] of Object.entries(HEADINGS)) {
    const line = lines.findIndex((text) => text.endsWith(`// ${scenario}: ${role}`)) + 1;
    expect(printedFrames(stderr, heading)).toContainEqual(expect.objectContaining({ file, line }));
  }
  expect(stderr.split('\n').filter((line) => !line.startsWith('cup: '))).toEqual([]);
  expect(stderr).not.toMatch(/\/cup\/runtime\/|__cup_|start_main| _Z/);
  expect(signal).toBe('SIGSEGV');
});

test.each(['c', 'dwarf4'])("the frames of %s are llvm-symbolizer's", async (binary) => {
  const { stderr } = await run(binary, 'copied');
  const frames = Object.values(HEADINGS).flatMap((heading) => printedFrames(stderr, heading));
  expect(frames.slice(0, 2).map(({ name }) => name)).toEqual(['peek', 'run_copied']);
  const addresses = frames.map(({ address }) => address).filter((it, i, all) => it !== all[i - 1]);
  const flags = ['--output-style=JSON', `--obj=${built(binary)}`];
  const { stdout } = await execa(tool('llvm-symbolizer'), [...flags, ...addresses]);
  expect(frames.map(({ name, file, line, column }) => [name, file, line, column])).toEqual(
    JSON.parse(stdout)
      .flatMap((address) => address.Symbol)
      .map((frame) => [frame.FunctionName, frame.FileName, frame.Line, frame.Column]),
  );
});

test('a late object has its two calls, and whole stacks with history', async () => {
  const [plain, history] = [await run('c', 'late'), await run('c', 'late', { CUP_HISTORY: '1' })];
  const names = ({ stderr }) => printedFrames(stderr, HEADINGS.freed).map(({ name }) => name);
  expect([names(plain), names(history)]).toEqual([['run_late'], ['run_late', 'main']]);
  expect([plain, history].map(({ stderr }) => /CUP_HISTORY/.test(stderr))).toEqual([true, false]);
});

test('C++ names are demangled, also in a library that a C program has loaded', async () => {
  expect((await run('cxx', 'container')).stderr).toContain('allocator<int>>::push_back(int&&) /');
  expect(printedFrames((await run('host', 'plugin')).stderr)[0]).toMatchObject({
    name: 'plugin::release(char*)',
    file: source('reports-plugin.cpp'),
    line: 4,
  });
});

test('a call through a null pointer names its caller', async () => {
  expect(faultingLine((await run('c', 'null_call')).stderr).text).toContain('null_call: access');
});

test("a variable's report says where it is declared", async () => {
  expect((await run('c', 'variable')).stderr).toMatch(/'name'[^]*^cup: declared in run_variable$/m);
});

test('control characters in a path stay out of the report', async () => {
  expect((await run('c', 'strange_name')).stderr).toContain('a?[2Jb?c?d.c:1:');
});

test('a thread that exits during a report does not hide the error', async () => {
  expect((await run('c', 'exit_meanwhile')).signal).toBe('SIGSEGV');
});

test.each([{ CUP_OPTIONS: 'detect_leaks=0' }, { ASAN_OPTIONS: 'symbolize=0' }])(
  'with %j the stack is one line of addresses',
  async (env) => {
    expect((await run('c', 'twice', env)).stderr).toMatch(/^cup: double-free.*\ncup: stack, .*$/);
  },
);

test.each([
  ['--strip-debug', /#0 0x\w+ in run_twice \(\S+stripped\+0x\w+\)/],
  ['--strip-all', /allocated here:\ncup: +#0 0x\w+ \(\S+stripped\+0x\w+\)/],
])('a program survives %s', async (flag, expected) => {
  await execa(tool('llvm-objcopy'), [flag, built('c'), built('stripped')]);
  const { stderr, signal } = await run('stripped', 'twice');
  expect([stderr, signal]).toEqual([expect.stringMatching(expected), 'SIGSEGV']);
});

test('damaged debug information does not cut the report short', async () => {
  const whole = readFileSync(built('c'));
  const { stdout } = await execa(tool('llvm-readelf'), ['--sections', built('c')]);
  // Everything from the first debug section on is never loaded.
  const start = parseInt(/\.debug_\w+ +PROGBITS +0+ (\w+)/.exec(stdout)[1], 16);
  const damage = fc.tuple(fc.integer({ min: start, max: whole.length - 1 }), fc.nat(255));
  const damages = fc.array(fc.noBias(damage), { minLength: 2000, maxLength: 2000 });
  for (const changes of fc.sample(damages, { seed: 1, numRuns: 20 })) {
    const copy = Buffer.from(whole);
    for (const [offset, byte] of changes) copy[offset] = byte;
    writeFileSync(built('damaged'), copy, { mode: 0o755 });
    const { stderr, exitCode } = await run('damaged', 'twice', { ASAN_OPTIONS: 'exitcode=7' });
    expect([stderr, exitCode]).toEqual([expect.stringContaining(HEADINGS.allocated), 7]);
  }
});

test.each([
  ['backtrace', /^\S+\/c\(print_backtrace\+0x\w+\) \[0x\w+\]\n.*\(run_backtrace\+.*\n.*\(main\+/],
  ['backtrace_in_handler', /\(print_backtrace\+[^]*\(trap\+.*\n.*\(run_backtrace_in_handler\+/],
])('%s gives the same lines in memory and in a file', async (scenario, expected) => {
  const { stdout, stderr } = await run('c', scenario);
  expect([stdout, stderr]).toEqual([expect.stringMatching(expected), stdout]);
});

test('backtrace checks its buffer', async () => {
  expect((await run('c', 'short_buffer')).stderr).toMatch(
    /^cup: heap-buffer-overflow: write of 16/,
  );
});

test("the sanitizers' own functions name frames", async () => {
  const { stdout, stderr } = await run('c', 'interface');
  const [, line] = /^run_interface:(\d+)$/.exec(stdout);
  expect(stderr).toMatch(new RegExp(`#1 0x\\w+ in run_interface \\S+reports.c:${line}:`));
});

test('exceptions stay within their coroutine', async () => {
  expect(await run('cxx', 'exceptions_in_coroutine')).toMatchObject({ stderr: '', exitCode: 0 });
  expect((await run('cxx', 'uncaught_in_coroutine')).stderr).toMatch(/: two\ncup: lines\n/);
});

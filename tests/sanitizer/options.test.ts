// ASAN_OPTIONS, LSAN_OPTIONS and leak suppressions, in a program that runs on its own.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { execa } from 'execa';
import fc from 'fast-check';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { scratchFolder } from '../scratch.js';

const folder = scratchFolder();
const write = (name, text) => writeFileSync(join(folder, name), text);
const source = projectPath('tests/sanitizer/programs/options.c');
const build = (binary, ...flags) =>
  execa(projectPath('bin/cup-cc'), ['-w', ...flags, source, '-o', join(folder, 'bin', binary)]);
const run = (scenario, env = {}, binary = 'program') =>
  execa(join(folder, 'bin', binary), [scenario], { cwd: folder, env, reject: false });
const ending = ({ signal, exitCode }) => signal ?? exitCode;

beforeAll(async () => {
  mkdirSync(join(folder, 'bin'));
  await build('program', '-O2');
  await build('dwarf4', '-O1', '-g', '-gdwarf-4', '-DHOOKS');
});

describe('the parser', () => {
  const printed = async (env) =>
    (await run('nothing', { ...env, CUP_PRINT_OPTIONS: '1' })).stdout.split('\n').filter(Boolean);

  test('the last value wins, with any separators and quotes, across the four sources', async () => {
    const spellings = { 0: 0, no: 0, false: 0, 1: 1, yes: 1, true: 1 };
    const setting = fc.oneof(
      fc.tuple(
        fc.constantFrom('detect_leaks', 'allocator_may_return_null'),
        fc.constantFrom(...Object.keys(spellings)),
      ),
      fc.tuple(fc.constant('max_allocation_size_mb'), fc.nat().map(String)),
      fc.tuple(fc.stringMatching(/^x[a-z_]{0,5}$/), fc.stringMatching(/^[a-z=:, ]{0,8}$/)),
    );
    const item = fc.tuple(
      setting,
      fc.constantFrom('', '"', "'"),
      fc.stringMatching(/^[ ,:\n\t\r]{1,3}$/),
    );
    const names = ['ASAN_DEFAULTS', 'LSAN_DEFAULTS', 'ASAN_OPTIONS', 'LSAN_OPTIONS'];
    const sources = fc.tuple(...names.map(() => fc.array(item, { maxLength: 4 })));
    const spell = ([[key, value], chosen, separator]) => {
      const quote = /[:, ]/.test(value) ? chosen || '"' : chosen;
      return `${key}=${quote}${value}${quote}${separator}`;
    };
    await fc.assert(
      fc.asyncProperty(sources, async (lists) => {
        const env = Object.fromEntries(lists.map((it, i) => [names[i], it.map(spell).join('')]));
        const expected = [...new Map(lists.flat().map(([pair]) => pair))].map(([key, value]) =>
          key.startsWith('x') ? `ignored ${key}` : `option ${key}=${spellings[value] ?? value}`,
        );
        expect((await printed(env)).sort()).toEqual(expected.sort());
      }),
      { seed: 1, numRuns: 50 },
    );
  });

  test('any text is accepted or refused, and never crashes it', async () => {
    const piece = fc.constantFrom('exitcode', 'a', '=', '"', "'", ':', '-', '99999999999', '\x1b');
    await fc.assert(
      fc.asyncProperty(fc.array(piece), async (pieces) => {
        const result = await run('nothing', { ASAN_OPTIONS: pieces.join('') });
        expect([0, 2]).toContain(ending(result));
        expect(result.stderr).not.toContain('\x1b');
      }),
      { seed: 1, numRuns: 50 },
    );
  });

  test('files are included', async () => {
    write('included', 'detect_leaks=0\nmax_allocation_size_mb=5\n');
    const ASAN_OPTIONS = 'include=included:include_if_exists=none:max_allocation_size_mb=6';
    expect(await printed({ ASAN_OPTIONS })).toEqual([
      'option detect_leaks=0',
      'option max_allocation_size_mb=6',
    ]);
  });

  test.each([
    ['detect_leaks', "detect_leaks needs '='"],
    ['detect_leaks=maybe', 'detect_leaks takes 0 or 1'],
    ['exitcode=1x', 'exitcode takes a number'],
    ['log_path="open', 'no closing quote'],
    ['include=none', "cannot read 'none'"],
    ['include=loop', 'include themselves'],
    ['suppressions=none', "cannot read 'none'"],
    ['suppressions=loop', 'write leak:PATTERN'],
  ])('%s is an error', async (ASAN_OPTIONS, message) => {
    write('loop', 'include=loop');
    const { exitCode, stderr } = await run('nothing', { ASAN_OPTIONS });
    expect([exitCode, stderr]).toEqual([2, expect.stringContaining(message)]);
  });

  test('one note names the ignored keys', async () => {
    const env = { ASAN_OPTIONS: 'redzone=16:a=1', LSAN_OPTIONS: 'a=2', UBSAN_OPTIONS: 'junk' };
    const { exitCode, stderr } = await run('nothing', env);
    expect([exitCode, stderr]).toEqual([0, expect.stringMatching(/^cup: note: .*: redzone, a$/)]);
  });
});

test.each([
  ['overflow', '', 'SIGSEGV', true],
  ['overflow', 'exitcode=77', 77, true],
  ['overflow', 'exitcode=77:abort_on_error=1', 'SIGABRT', true],
  ['overflow', 'abort_on_error=0', 1, true],
  ['overflow', 'handle_segv=0:exitcode=77', 77, true],
  ['null', 'exitcode=77', 77, true],
  ['abort', 'exitcode=77', 'SIGABRT', true],
  ['abort', 'exitcode=77:handle_abort=1', 77, true],
  ['abort', 'handle_abort=0', 'SIGABRT', false],
  ['leak', '', 0, false],
  ['leak', 'detect_leaks=1:exitcode=23', 23, true],
  ['leak', 'detect_leaks=1:exitcode=0', 0, true],
  ['leak', 'detect_leaks=1:leak_check_at_exit=0', 0, false],
  ['allocate', 'max_allocation_size_mb=1', 'SIGSEGV', true],
  ['poison', '', 'SIGSEGV', true],
  ['poison', 'allow_user_poisoning=0', 0, false],
  ['spare_capacity', '', 'SIGSEGV', true],
  ['spare_capacity', 'detect_container_overflow=0', 0, false],
  ['failing_callback', '', 'SIGSEGV', true],
])('%s with "%s" ends with %s', async (scenario, ASAN_OPTIONS, expected, isReported) => {
  const result = await run(scenario, { ASAN_OPTIONS });
  expect([ending(result), /^cup: +#0 /m.test(result.stderr)]).toEqual([expected, isReported]);
});

test.each([
  ['allocate', 'allocator_may_return_null=1', '0 0'],
  ['allocate', 'allocator_may_return_null=1:max_allocation_size_mb=1', '1 1'],
  ['fill', 'malloc_fill_byte=7', '7 7'],
  ['fill', 'malloc_fill_byte=7:max_malloc_fill_size=999', '7 0'],
  ['callbacks', '', 'cup: heap-buffer-overflow\ndeath'],
])('%s with "%s" prints what it should', async (scenario, ASAN_OPTIONS, expected) => {
  expect((await run(scenario, { ASAN_OPTIONS })).stdout).toBe(expected);
});

test("the program's own hooks see each malloc and free", async () => {
  expect((await run('hooks', {}, 'dwarf4')).stdout).toBe('2 1 1');
});

test('reports go to the file that is named', async () => {
  const running = run('overflow', { ASAN_OPTIONS: 'log_path=logs/asan' });
  expect((await running).stderr).toBe('');
  const { stdout } = await run('report_path');
  for (const path of [`logs/asan.${running.pid}`, stdout])
    expect(readFileSync(join(folder, path), 'utf8')).toContain('heap-buffer-overflow');
});

describe.each(['program', 'dwarf4'])('leak suppressions in %s', (binary) => {
  async function leakedBytes(scenario, env) {
    const { stderr } = await run(scenario, { ASAN_OPTIONS: 'detect_leaks=1', ...env }, binary);
    return /a (\d+)-byte heap object/.exec(stderr)?.[1] ?? stderr;
  }

  test.each([
    ['vendor_outer', ''],
    ['^vendor_inlined$', ''],
    ['third_party/vendor.h', ''],
    ['programs/*ons.c$', ''],
    [`bin/${binary}$`, ''],
    ['^endor', '11'],
    ['vendor$', '11'],
    ['make_child', '11'],
    ['runtime/core', '11'],
  ])('leak:%s', async (pattern, expected) => {
    expect(await leakedBytes('leak', { SUPPRESSIONS: `leak:${pattern}` })).toBe(expected);
  });

  test('a file beside the program hides one leak and not the other', async () => {
    write('bin/known', '# Known leaks\n\n  leak:vendor_ \r\n');
    const env = { LSAN_OPTIONS: 'suppressions=known' };
    expect([await leakedBytes('leak', env), await leakedBytes('two_leaks', env)]).toEqual([
      '',
      '13',
    ]);
  });
});

test('C++ names are demangled for suppressions, and mismatches can be allowed', async () => {
  const flags = ['-w', '-O2', `${source}pp`, '-o', join(folder, 'bin/cxx')];
  await execa(projectPath('bin/cup-c++'), flags);
  const leak = (pattern) =>
    run('leak', { LSAN_OPTIONS: 'detect_leaks=1', SUPPRESSIONS: `leak:${pattern}` }, 'cxx');
  const results = [
    await leak('vendor::Pool<int>::grow(int)'),
    await leak('vendor::Pool<char>'),
    await run('mismatch', { ASAN_OPTIONS: 'alloc_dealloc_mismatch=0' }, 'cxx'),
    await run('mismatch', { LSAN_OPTIONS: 'alloc_dealloc_mismatch=0' }, 'cxx'),
  ];
  expect(results.map(ending)).toEqual([0, 'SIGSEGV', 0, 'SIGSEGV']);
});

// GCC's execution tests. One that fails under CUP must fail under plain clang with musl too, or be
// listed in torture.yaml with the report that it gives and the reason.
import { beforeAll, expect, test } from '@jest/globals';
import { execa } from 'execa';
import { readFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { plainMuslFlags } from '../../bench/plain-musl.js';
import { inParallel } from '../../driver/os/parallel.js';
import { projectPath } from '../../driver/os/project.js';
import { ensureSystemPackages } from '../../driver/setup/packages.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { parseArguments } from '../../driver/toolchain/arguments.js';
import { BuildError } from '../../driver/toolchain/clang.js';
import { compile } from '../../driver/toolchain/compile.js';
import { link } from '../../driver/toolchain/link.js';
import { withPassWorkers } from '../../driver/toolchain/pass.js';
import { ensureSysroot } from '../../driver/toolchain/sysroot.js';
import { scratchFolder } from '../scratch.js';

const GCC_SOURCE = '/usr/src/gcc-12';
// The programs are older than clang's errors for these.
const OLD_C = [
  'implicit-int',
  'implicit-function-declaration',
  'int-conversion',
  'incompatible-function-pointer-types',
  'return-type',
];

const folder = scratchFolder();
const programs = join(folder, 'gcc.c-torture/execute');
const listed = parse(readFileSync(projectPath('tests/conformance/torture.yaml'), 'utf8'));

beforeAll(async () => {
  await ensureSystemPackages(['gcc-12-source', 'musl-dev', 'xz-utils']);
  const tarball = readdirSync(GCC_SOURCE).find((name) => /^gcc-.*\.tar\.xz$/.test(name));
  const wanted = ['gcc.c-torture/execute', 'gcc.dg/*.[ch]'].map(
    (path) => `*/gcc/testsuite/${path}`,
  );
  await execa('tar', [
    '-xf',
    join(GCC_SOURCE, tarball),
    '-C',
    folder,
    '--strip-components=3',
    '--wildcards',
    '--no-wildcards-match-slash',
    ...wanted,
  ]);
});

function flagsFor(source, level) {
  const asked =
    readFileSync(source, 'latin1')
      .match(/dg-(additional-)?options.*/g)
      ?.join(' ') ?? '';
  const semantic =
    asked.match(/-f(wrapv|gnu89-inline|no-strict-\w+|no-builtin[-\w]*|common)|-std=\w+/g) ?? [];
  return [
    level,
    '-w',
    '-ferror-limit=1',
    '-fno-caret-diagnostics',
    ...OLD_C.map((name) => `-Wno-${name}`),
    ...semantic,
  ];
}

async function run(binary) {
  const result = await execa(binary, {
    reject: false,
    timeout: 60_000,
    stdin: 'ignore',
    cwd: folder,
  });
  rmSync(binary);
  return result.failed ? (result.stderr.match(/^cup: ([\w-]+)/m)?.[1] ?? 'failure') : 'pass';
}

async function underCup(source, flags, binary, runPass) {
  const invocation = parseArguments([...flags, source]);
  const [sysroot, object] = [await ensureSysroot(), `${binary}.o`];
  try {
    await compile(
      invocation,
      sysroot,
      { input: { path: source, language: 'c' }, output: object, product: object },
      runPass,
    );
    await link(invocation, sysroot, [{ path: object }], binary);
  } catch (error) {
    if (error instanceof BuildError) return 'no build';
    throw error;
  }
  return run(binary);
}

async function passesPlainly(source, flags, binary) {
  const { before, after } = plainMuslFlags();
  const built = await execa(
    findLlvm().clang,
    [...before, ...flags, source, ...after, '-o', binary],
    { reject: false },
  );
  return !built.failed && (await run(binary)) === 'pass';
}

test.each(['-O0', '-O2'])('gcc.c-torture/execute at %s', async (level) => {
  const names = readdirSync(programs).filter((name) => name.endsWith('.c'));
  const failures = {};
  let unfit = 0;
  await withPassWorkers((runPass) =>
    inParallel(names, async (name) => {
      const [source, binary] = [join(programs, name), join(folder, `${name}.out`)];
      const flags = flagsFor(source, level);
      const verdict = await underCup(source, flags, binary, runPass);
      if (verdict === 'pass') return;
      if (await passesPlainly(source, flags, binary)) failures[name] = verdict;
      else unfit++;
    }),
  );
  const failed = Object.keys(failures).length;
  process.stderr.write(
    `${level}: ${names.length - unfit - failed} of ${names.length} pass, ${unfit} fail under plain clang too, ${failed} differ\n`,
  );
  const expected = Object.entries(listed).filter(([, { only }]) => !only || only === level);
  expect(names.length).toBeGreaterThan(1500);
  expect(failures).toEqual(
    Object.fromEntries(expected.map(([name, { report }]) => [name, report])),
  );
});

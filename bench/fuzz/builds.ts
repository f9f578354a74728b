// The ways to build a subject. The peers' builds do not depend on our code, so they stay cached.
import { execa } from 'execa';
import { createHash } from 'node:crypto';
import { dirname, join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { cachedDirectory, contentKey } from '../../driver/setup/cache.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { ensureSysroot } from '../../driver/toolchain/sysroot.js';
import { harness, type Subject } from './subject.js';

export type Build =
  'cup-fuzz' | 'cup-msan' | 'libFuzzer' | 'unchecked' | 'AFL++' | 'static' | 'CmpLog' | 'neutral';

interface Recipe {
  compiler: string;
  flags: string[];
  env?: Record<string, string>;
}

const OPTIMIZED = ['-O2', '-g'];
const FUZZER = [...OPTIMIZED, '-fsanitize=fuzzer'];
const EDGE_COUNTER = harness('count-edges.c');
const AFL_DICTIONARY = 'dictionary';

function recipeOf(build: Build, isCxx: boolean, hasMain: boolean): Recipe {
  const libraries = ['-lm', ...(isCxx ? ['-lstdc++'] : [])];
  const clang = (...flags: string[]): Recipe => ({
    compiler: findLlvm().clang,
    flags: [...flags, ...libraries],
  });
  const afl = (env: Recipe['env'], ...flags: string[]): Recipe => ({
    compiler: 'afl-clang-fast',
    flags: [...(hasMain ? OPTIMIZED : FUZZER), ...flags, ...libraries],
    env: { ...env, AFL_QUIET: '1' },
  });
  const compiler = projectPath('bin/cup-cc');
  return {
    'cup-fuzz': { compiler, flags: FUZZER },
    'cup-msan': { compiler, flags: [...OPTIMIZED, '-fsanitize=memory,fuzzer'] },
    libFuzzer: clang(...FUZZER, '-fsanitize=address'),
    unchecked: clang(...FUZZER),
    'AFL++': afl({ AFL_USE_ASAN: '1' }),
    // This is AFL++'s fastest fork: no sanitizer, and no shared library to map or bind.
    static: afl({}, '-static'),
    CmpLog: afl({ AFL_LLVM_CMPLOG: '1' }),
    // Unoptimised and unpruned, its edges are the source's, and not those that any fuzzer saw.
    neutral: clang('-O0', '-fsanitize-coverage=edge,no-prune,inline-bool-flag'),
  }[build];
}

async function compile(subject: Subject, build: Build, recipe: Recipe, cwd: string): Promise<void> {
  const { compiler, flags } = recipe;
  const args = [...subject.sources, ...subject.flags, ...flags, '-w', '-o', 'target'];
  if (build === 'neutral') {
    await execa(compiler, ['-O2', '-c', EDGE_COUNTER, '-o', 'main.o'], { cwd });
    args.push('main.o', '-fno-sanitize-link-runtime');
  }
  const words = build === 'CmpLog' && { AFL_LLVM_DICT2FILE: join(cwd, AFL_DICTIONARY) };
  await execa(compiler, args, { cwd, env: { ...recipe.env, ...words } });
}

export async function binaryOf(subject: Subject, build: Build): Promise<string> {
  const isCxx = subject.sources.some((source) => /\.(cc|cpp)$/.test(source));
  const recipe = recipeOf(build, isCxx, subject.args !== undefined);
  const inputs = [
    contentKey([...subject.sources, ...(build === 'neutral' ? [EDGE_COUNTER] : [])]),
    subject.flags.filter((flag) => !flag.startsWith('-I')),
    recipe,
    build.startsWith('cup-') && [
      await ensureSysroot(isCxx),
      contentKey(
        ['dist/driver/toolchain', 'dist/instrument', 'runtime'].map((it) => projectPath(it)),
      ),
    ],
  ];
  const key = createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 16);
  const folder = await cachedDirectory('bench', `fuzz-${subject.name}-${build}-${key}`, (into) =>
    compile(subject, build, recipe, into),
  );
  return join(folder, 'target');
}

/** The strings that the subject compares with, which AFL++ collects while it makes the CmpLog build. */
export async function aflDictionaryOf(subject: Subject): Promise<string> {
  return join(dirname(await binaryOf(subject, 'CmpLog')), AFL_DICTIONARY);
}

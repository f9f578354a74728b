// The ways to build a subject. The peers' builds do not depend on our code, so they stay cached.
import { execa } from 'execa';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { cachedDirectory, contentKey } from '../../driver/setup/cache.js';
import { findLlvm } from '../../driver/setup/tools.js';
import { ensureSysroot } from '../../driver/toolchain/sysroot.js';
import { harness, type Subject } from './targets.js';

export type Build = 'cup-fuzz' | 'libFuzzer' | 'AFL++' | 'static' | 'CmpLog' | 'neutral';

interface Recipe {
  compiler: string;
  flags: string[];
  env?: Record<string, string>;
}

const OPTIMIZED = ['-O2', '-g'];
const FUZZER = [...OPTIMIZED, '-fsanitize=fuzzer'];
const EDGE_COUNTER = harness('count-edges.c');

function recipeOf(build: Build, isCxx: boolean, hasMain: boolean): Recipe {
  const clang = (...flags: string[]): Recipe => ({
    compiler: findLlvm().clang,
    flags: [...flags, '-lm', ...(isCxx ? ['-lstdc++'] : [])],
  });
  const afl = (env: Recipe['env'], ...flags: string[]): Recipe => ({
    compiler: isCxx ? 'afl-clang-fast++' : 'afl-clang-fast',
    flags: [...(hasMain ? OPTIMIZED : FUZZER), ...flags, '-lm'],
    env: { ...env, AFL_QUIET: '1' },
  });
  return {
    'cup-fuzz': { compiler: projectPath('bin/cup-cc'), flags: FUZZER },
    libFuzzer: clang(...FUZZER, '-fsanitize=address'),
    'AFL++': afl({ AFL_USE_ASAN: '1' }),
    // This is AFL++'s fastest fork: no sanitizer, and no shared library to map or bind.
    static: afl({}, '-static'),
    CmpLog: afl({ AFL_LLVM_CMPLOG: '1' }),
    // Unoptimised and unpruned, its edges are the source's, and not those that any fuzzer saw.
    neutral: clang('-O0', '-fsanitize-coverage=edge,no-prune,inline-bool-flag'),
  }[build];
}

async function compile(subject: Subject, build: Build, recipe: Recipe, cwd: string): Promise<void> {
  const { compiler, flags, env } = recipe;
  const args = [...subject.sources, ...subject.flags, ...flags, '-w', '-o', 'target'];
  if (build === 'neutral') {
    await execa(compiler, ['-O2', '-c', EDGE_COUNTER, '-o', 'main.o'], { cwd });
    args.push('main.o', '-fno-sanitize-link-runtime');
  }
  await execa(compiler, args, { cwd, env });
}

export async function binaryOf(subject: Subject, build: Build): Promise<string> {
  const isCxx = subject.sources.some((source) => source.endsWith('.cpp'));
  const recipe = recipeOf(build, isCxx, subject.args !== undefined);
  const inputs = [
    contentKey([...subject.sources, ...(build === 'neutral' ? [EDGE_COUNTER] : [])]),
    subject.flags.filter((flag) => !flag.startsWith('-I')),
    recipe,
    build === 'cup-fuzz' && [
      await ensureSysroot(isCxx),
      contentKey([projectPath('dist/driver/toolchain')]),
    ],
  ];
  const key = createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 16);
  const folder = await cachedDirectory('bench', `fuzz-${subject.name}-${build}-${key}`, (into) =>
    compile(subject, build, recipe, into),
  );
  return join(folder, 'target');
}

// Builds and runs programs under each sanitizer.
import { execa } from 'execa';
import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inParallel } from '../../../driver/os/parallel.js';
import { cachedDirectory } from '../../../driver/setup/cache.js';
import { findLlvm } from '../../../driver/setup/tools.js';
import { parseArguments } from '../../../driver/toolchain/arguments.js';
import { BuildError } from '../../../driver/toolchain/clang.js';
import { compile } from '../../../driver/toolchain/compile.js';
import { link } from '../../../driver/toolchain/link.js';
import { withPassWorkers } from '../../../driver/toolchain/pass.js';
import { ensureSysroot } from '../../../driver/toolchain/sysroot.js';
import type { Program } from './programs.js';

/** For each run's name: the kind of bug that was reported, or one of `UNREPORTED`. */
export type Verdicts = Record<string, string>;
export const UNREPORTED = ['passes', 'fails', 'does not build'];

type Build = (source: string, flags: string[], binary: string, isCxx: boolean) => Promise<boolean>;

const FLAGS = ['-fsanitize=address', '-w', '-Wno-c++11-narrowing', '-pthread'];
const REPORT =
  /(?:^cup: (?!note|stack,)|SUMMARY: AddressSanitizer: |ERROR: (?=Leak|Address))([\w-]+)/gm;

async function judge(suite: string, programs: Program[], level: string, build: Build) {
  const verdicts: Verdicts = {};
  await inParallel(programs, async ({ file, flags, isCxx, runs }) => {
    const cwd = mkdtempSync(join(suite, 'run-'));
    const binary = join(cwd, 'program');
    const isBuilt = await build(join(suite, file), [level, ...FLAGS, ...flags], binary, isCxx);
    for (const { name, args, options } of runs) {
      verdicts[name] = 'does not build';
      if (!isBuilt) continue;
      // A program that leaks by the way must not count as stopped.
      const env = { ASAN_OPTIONS: ['detect_leaks=0', 'symbolize=0', ...options].join(':') };
      const settings = { cwd, env, reject: false, stdin: 'ignore', timeout: 60_000 } as const;
      const { failed, stderr } = await execa(binary, args, settings);
      const kind = [...stderr.matchAll(REPORT)].at(-1)?.[1];
      verdicts[name] = failed ? (kind ?? 'fails') : 'passes';
    }
    rmSync(cwd, { recursive: true });
  });
  return verdicts;
}

const buildWithClang: Build = async (source, flags, binary, isCxx) => {
  const mode = isCxx ? ['--driver-mode=g++'] : [];
  const command = [...mode, ...flags, source, '-fuse-ld=lld', '-Wl,-S', '-o', binary];
  return !(await execa(findLlvm().clang, command, { reject: false })).failed;
};

/** These do not depend on this project's code, so they are kept in the cache. */
export async function underAddressSanitizer(suite: string, programs: Program[], level: string) {
  const { stdout: version } = await execa(findLlvm().clang, ['--version']);
  const key = createHash('sha256').update(JSON.stringify([version, FLAGS, programs, level]));
  const folder = await cachedDirectory(
    'asan-verdicts',
    key.digest('hex').slice(0, 16),
    async (to) =>
      writeFileSync(
        join(to, 'verdicts.json'),
        JSON.stringify(await judge(suite, programs, level, buildWithClang)),
      ),
  );
  return JSON.parse(readFileSync(join(folder, 'verdicts.json'), 'utf8')) as Verdicts;
}

export const underCup = (suite: string, programs: Program[], level: string) =>
  withPassWorkers((runPass) =>
    judge(suite, programs, level, async (path, flags, binary, isCxx) => {
      const language = (isCxx || path.endsWith('.cpp')) && !flags.includes('-xc') ? 'c++' : 'c';
      const invocation = parseArguments([...flags.filter((flag) => flag !== '-xc'), path]);
      const [sysroot, output] = [await ensureSysroot(language === 'c++'), `${binary}.o`];
      try {
        await compile(
          invocation,
          sysroot,
          { input: { path, language }, output, product: output },
          runPass,
        );
        await link(invocation, sysroot, [{ path: output }], binary);
        return true;
      } catch (error) {
        if (error instanceof BuildError) return false;
        throw error;
      }
    }),
  );

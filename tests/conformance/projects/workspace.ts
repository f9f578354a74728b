// Unpacks, builds and runs Debian's projects, each in a folder of its own.
import { execa } from 'execa';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parse } from 'yaml';
import { projectPath } from '../../../driver/os/project.js';
import { unpackSource } from '../../../driver/setup/sources.js';
import { scratchFolder } from '../../scratch.js';

/** The system packages that the projects' builds and tests run. */
export const BUILD_TOOLS = [
  'make',
  'cmake',
  'meson',
  'nasm',
  'ninja-build',
  'pkgconf',
  'python3',
  'iproute2',
  'less',
  'zip',
];

const TAIL_CHARACTERS = 4000;

export function readList<Entry>(file: string): Record<string, Entry> {
  return parse(readFileSync(projectPath('tests/conformance/projects', file), 'utf8'));
}

export interface Outcome {
  succeeded: boolean;
  log: string;
}

/** The variables that say where things are. The user's compiler flags and locale are left out. */
function inheritedEnvironment(): NodeJS.ProcessEnv {
  const kept = /^(PATH|HOME|TMPDIR|XDG_CACHE_HOME|CUP_LLVM_\w+|CUP_MUSL_TARBALL)$/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => kept.test(name)));
}

/**
 * The folder is a scratch one, unless CUP_CONFORMANCE_FOLDER names one. That keeps its logs, and
 * its builds are used again for as long as their commands stay the same. `flags` follow the
 * compilers' names in CC and CXX.
 */
export function useProjectFolder(part: string, flags: string[] = []) {
  const kept = process.env.CUP_CONFORMANCE_FOLDER;
  const top = kept ? resolve(kept, part) : scratchFolder();
  mkdirSync(top, { recursive: true });
  const path = (...parts: string[]): string => join(top, ...parts);

  /** Runs a script in a project's folder, and writes its output to NAME.STEP.log beside it. */
  async function run(name: string, step: string, script: string): Promise<Outcome> {
    const file = path(`${name}.${step}.log`);
    // A file, unlike a pipe, does not keep us waiting for a server that a test has left behind.
    const { failed } = await execa('sh', ['-ec', `exec >"$0" 2>&1\n${script}`, file], {
      cwd: path(name),
      env: {
        ...inheritedEnvironment(),
        CC: [projectPath('bin/cup-cc'), ...flags].join(' '),
        CXX: [projectPath('bin/cup-c++'), ...flags].join(' '),
      },
      extendEnv: false,
      stdio: 'ignore',
      reject: false,
    });
    return { succeeded: !failed, log: readFileSync(file, 'utf8') };
  }

  async function build(name: string, script: string): Promise<void> {
    const stamp = path(`${name}.built`);
    if (existsSync(stamp) && readFileSync(stamp, 'utf8') === script) return;
    rmSync(stamp, { force: true });
    rmSync(path(name), { recursive: true, force: true });
    await unpackSource(name, path(name));
    const { succeeded, log } = await run(name, 'build', script);
    if (!succeeded) throw new Error(`${name} does not build:\n${tail(log)}`);
    writeFileSync(stamp, script);
  }

  return { path, run, build };
}

export function tail(log: string): string {
  return log.slice(-TAIL_CHARACTERS);
}

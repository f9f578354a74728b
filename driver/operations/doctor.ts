import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../os/errors.js';
import { summarizeBug } from '../report/words.js';
import { writableCache } from '../setup/cache.js';
import { missingPackages } from '../setup/packages.js';
import { findLlvm, installCommand, requireSupportedMachine } from '../setup/tools.js';
import { findSysroot } from '../toolchain/sysroot.js';
import { buildTarget } from '../toolchain/target.js';
import { openReplayer } from '../triage/replay/replayer.js';

/** Returns what it found, or throws a UserError that names the cure. */
type Check = () => string | Promise<string>;

const OVERFLOW = `#include <stdlib.h>
int LLVMFuzzerTestOneInput(const char *data, size_t size) { return data[size]; }
`;
const TRIAL_TIMEOUT_MS = 30_000;

function machine(): string {
  requireSupportedMachine();
  return `x86-64 Linux, Node ${process.versions.node}`;
}

function packages(): string {
  const { clang } = findLlvm();
  const missing = missingPackages();
  if (missing.length > 0) throw new UserError(`Run: ${installCommand(missing)}`);
  return `LLVM 19 at ${clang}`;
}

function libc(): string {
  const sysroot = findSysroot();
  if (!sysroot) throw new UserError('It is not built yet. Run: cup-fuzz setup');
  return sysroot.libc;
}

/** Builds a target with a known bug, and triages it. */
async function trial(): Promise<string> {
  const folder = await mkdtemp(join(writableCache(), 'trial-'));
  const [source, binary] = [join(folder, 'trial.c'), join(folder, 'trial')];
  const limits = { timeoutMs: TRIAL_TIMEOUT_MS, memoryLimitMb: 0, detectLeaks: false };
  const replayer = openReplayer({
    target: { binary, args: [], inputMode: 'harness', ...limits },
    scratch: folder,
  });
  try {
    await writeFile(source, OVERFLOW);
    await buildTarget({ sources: [source], flags: [], output: binary });
    const replay = await replayer.replay({ input: source });
    if (!replay.bug || replay.bug.capability?.offset !== OVERFLOW.length) {
      const outcome = replay.bug ? `gave ${summarizeBug(replay.bug)}` : replay.ending;
      throw new UserError(`A target with a planted overflow ${outcome}.\n${replay.output}`.trim());
    }
    const how = replay.bug.traced ? 'under ptrace' : 'without ptrace, which is forbidden here';
    return `a planted overflow was caught and decoded ${how}`;
  } finally {
    await replayer.close();
    await rm(folder, { recursive: true });
  }
}

// Each check relies on those before it.
const CHECKS: Record<string, Check> = {
  machine,
  packages,
  cache: () => writableCache(),
  libc,
  trial,
};

export async function examine(): Promise<boolean> {
  for (const [name, check] of Object.entries(CHECKS)) {
    try {
      console.log(`ok      ${name.padEnd(10)}${await check()}`);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      console.log(`FAILED  ${name.padEnd(10)}${error.message}`);
      return false;
    }
  }
  return true;
}

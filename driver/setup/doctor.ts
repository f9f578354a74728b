import { UserError } from '../errors.js';
import { writableCache } from './cache.js';
import { missingPackages } from './packages.js';
import { findLlvm, installCommand, requireSupportedMachine } from './tools.js';

/** Returns what it found, or throws a UserError that names the cure. */
type Check = () => string | Promise<string>;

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

// Each check relies on those before it.
const CHECKS: Record<string, Check> = { machine, packages, cache: () => writableCache() };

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

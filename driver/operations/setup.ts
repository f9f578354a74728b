// `cup-fuzz setup` and `cup-fuzz doctor`. Every command imports this, so the work loads lazily.
import { installBuiltInLibraries } from '../setup/built-in-libraries.js';
import { ensureSystemPackages } from '../setup/packages.js';
import { requireSupportedMachine } from '../setup/tools.js';

export { requireSupportedMachine };

/** Does now what the first `cup-fuzz target.c` would do. */
export async function runSetup(): Promise<void> {
  requireSupportedMachine();
  await ensureSystemPackages();
  installBuiltInLibraries();
  const { ensureSysroot } = await import('../toolchain/sysroot.js');
  await ensureSysroot();
  const { isCheckedByDefault } = await import('../target/options.js');
  if (isCheckedByDefault()) await ensureSysroot(false, 'uninitialized');
  await (await import('../toolchain/build-tracer.js')).ensureTracer();
  console.log('cup-fuzz is ready.');
}

/** Prints a line for each check, installs nothing, and says whether all passed. */
export async function runDoctor(): Promise<boolean> {
  return (await import('./doctor.js')).examine();
}

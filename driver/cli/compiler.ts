// What cup-cc and cup-c++ share: everything but the default language.
import { UserError } from '../os/errors.js';
import { parseArguments } from '../toolchain/arguments.js';
import { BuildError } from '../toolchain/clang.js';
import { runCompiler } from '../toolchain/compiler.js';

export async function compilerMain(name: 'cup-cc' | 'cup-c++'): Promise<void> {
  try {
    await runCompiler(parseArguments(process.argv.slice(2), name === 'cup-c++'));
  } catch (error) {
    // After a tool's own diagnostics there is nothing to add.
    if (!(error instanceof BuildError))
      console.error(
        `${name}: error: ${error instanceof UserError ? error.message : (error as Error).stack}`,
      );
    process.exitCode = 2;
  }
}

import { UserError } from '../errors.js';
import { parseArguments } from '../toolchain/arguments.js';
import { BuildError } from '../toolchain/clang.js';
import { runCompiler } from '../toolchain/compiler.js';

try {
  await runCompiler(parseArguments(process.argv.slice(2)));
} catch (error) {
  // After a tool's own diagnostics there is nothing to add.
  if (!(error instanceof BuildError))
    console.error(
      `cup-cc: error: ${error instanceof UserError ? error.message : (error as Error).stack}`,
    );
  process.exitCode = 2;
}

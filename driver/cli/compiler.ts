// What cup-cc and cup-c++ do when no compile server takes their command.
import { parseArguments } from '../toolchain/arguments.js';
import { reportFailure, runCompiler } from '../toolchain/compiler.js';

export async function compilerMain(name: 'cup-cc' | 'cup-c++'): Promise<void> {
  // bin/compiler-client.sh sets this when it finds no idle server.
  if (process.env.CUP_COMPILE_SERVER === 'start')
    await (await import('../compile-server/pool.js')).startServer();
  try {
    await runCompiler(parseArguments(process.argv.slice(2), name === 'cup-c++'));
  } catch (error) {
    process.exitCode = reportFailure(name, error);
  }
}

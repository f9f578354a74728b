// The tools that a user's command runs. They are children of this process, unless it is a compile
// server, which has its client run them.
import { findLlvm } from '../setup/tools.js';
import { runTool, type RunOptions } from './clang.js';

export type ToolRunner = typeof runTool;

let runner: ToolRunner = runTool;

export function setToolRunner(replacement: ToolRunner): void {
  runner = replacement;
}

export const runUserTool: ToolRunner = (...request) => runner(...request);

export const runUserClang = (
  args: string[],
  failure: string,
  options?: RunOptions,
): Promise<Buffer> => runUserTool(findLlvm().clang, args, failure, options);

import { parseArguments } from './arguments.js';
import { runCompiler } from './compiler.js';

export interface TargetBuild {
  sources: string[];
  flags: string[];
  output: string;
}

/** Builds a fuzzing binary: instrumented, with coverage, and linked with the executor. */
export function buildTarget({ sources, flags, output }: TargetBuild): Promise<void> {
  const paths = sources.map((source) => (/^[-@]/.test(source) ? `./${source}` : source));
  // Bug ids hash source lines, and embedded ones cannot change under a campaign.
  return runCompiler(
    parseArguments([
      '-O2',
      '-g',
      '-gembed-source',
      '-fsanitize=fuzzer',
      ...paths,
      ...flags,
      '-o',
      output,
    ]),
  );
}

// Signs that a run was worth less than its figures suggest.
import { isDeepStrictEqual } from 'node:util';
import { collectFeatures } from '../corpus/features.js';
import type { Target } from '../target/target.js';
import { counted, grouped } from '../text/numbers.js';
import type { Progress } from './jobs/messages.js';

/** After this many executions, a target that has reached so little is taken to return early. */
const STUCK = { execs: 1000, edges: 10, inputs: 3, part: 1 / 4 };
const STABILITY = { inputs: 16, repeats: 5, ms: 2000 };

export function warnOfProgress(progress: Progress, corpusSize: number): string[] {
  const { execs, edges, allEdges, corruptions, isLoading } = progress;
  const isShallow = edges <= STUCK.edges || corpusSize <= STUCK.inputs;
  const isStuck = !isLoading && execs >= STUCK.execs && isShallow && edges < STUCK.part * allEdges;
  const warnings = [
    isStuck &&
      `The target never got past its first branches: ${grouped(edges)} of ` +
        `${counted(allEdges, 'edge')} were reached. Check that it reads its input, and give it ` +
        'valid seeds with --corpus, a dictionary with --dict, or a higher --max-len.',
    corruptions > 0 &&
      `The target overwrote the memory that it shares with cup-fuzz, ${counted(corruptions, 'time')}. ` +
        'Those batches of inputs were lost. Look for writes through addresses made from integers.',
  ];
  return warnings.filter((warning) => warning !== false);
}

/** Runs some of the corpus several times over, and compares the coverage. */
export async function warnOfInstability(
  target: Target,
  corpus: string[],
  scratch: string,
): Promise<string[]> {
  const chosen = corpus.slice(0, STABILITY.inputs);
  const deadline = performance.now() + STABILITY.ms;
  // An input's first run is not compared, since it may set up what later runs reuse.
  const paths = chosen.flatMap((path) => Array<string>(1 + STABILITY.repeats).fill(path));
  const runs = await collectFeatures(target, paths, scratch, () => performance.now() > deadline);
  const repeated = chosen
    .map((path) => runs.filter((run) => run.path === path && !run.failure).slice(1))
    .filter(({ length }) => length > 1);
  const unstable = repeated.filter((same) =>
    same.some(({ features }) => !isDeepStrictEqual(features, same[0].features)),
  );
  if (unstable.length === 0) return [];
  return [
    `Coverage is unstable: ${unstable.length} of ${counted(repeated.length, 'input')} took another ` +
      'path when run again. Reset global state for each input, and use no clock, random numbers ' +
      'or threads when FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION is defined.',
  ];
}

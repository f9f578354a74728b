// `./fuzzer corpus/ -max_total_time=60`. A fuzzing build that is asked to fuzz starts the driver, in
// runtime/executor/hand_off.c, and the run then behaves as a libFuzzer script expects.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { attemptWrite, removeTree } from '../os/files.js';
import { isLibFuzzerFlag } from './libfuzzer-flags.js';
import { tell } from './output.js';

export const AS_LIBFUZZER = '--as-libfuzzer';

const END_OF_FLAGS = '-ignore_remaining_args=1';
const OTHER_JOBS = ['merge', 'set_cover_merge', 'minimize_crash', 'help'];

interface SortedArguments {
  /** libFuzzer's flags, and the inputs. */
  own: string[];
  targetArgs: string[];
}

/** `left` is what LLVMFuzzerInitialize has made of the `original` arguments. */
function sortArguments(left: string[], original: string[]): SortedArguments {
  const end = left.includes(END_OF_FLAGS) ? left.indexOf(END_OF_FLAGS) : left.length;
  const own = left.slice(0, end).filter((word) => !word.startsWith('-') || isLibFuzzerFlag(word));
  for (const word of left.slice(0, end)) {
    if (/^-[^-]/.test(word) && !own.includes(word))
      tell(`${word} is not one of libFuzzer's flags, so only the target gets it.`);
  }
  return { own, targetArgs: original.filter((word) => !own.includes(word)) };
}

/** `words` are the binary, a count, that many arguments for us, and the original arguments. */
export async function runAsLibFuzzer(
  [binary, count, ...words]: string[],
  run: (argv: string[]) => Promise<number>,
): Promise<number> {
  const { own, targetArgs } = sortArguments(words.slice(0, +count), words.slice(+count));
  const valueOf = (name: string): string | undefined =>
    own.findLast((word) => word.startsWith(`-${name}=`))?.slice(name.length + 2);
  const isOn = (name: string): boolean => (valueOf(name) ?? '0') !== '0';
  const rest = targetArgs.length > 0 ? ['--', ...targetArgs] : [];
  if (OTHER_JOBS.some(isOn)) return run([binary, ...own, ...rest]);

  // libFuzzer keeps nothing between runs but the corpus, so the campaign is always a new one.
  const scratch = attemptWrite(tmpdir(), () => mkdtempSync(join(tmpdir(), 'cup-out-')));
  const goesOn = isOn('fork') && isOn('ignore_crashes');
  const namesArtifacts =
    (valueOf('artifact_prefix') ?? valueOf('exact_artifact_path')) !== undefined;
  const flags = [
    `--out=${join(scratch, 'campaign')}`,
    ...(goesOn ? [] : ['--stop-on-crash']),
    ...(namesArtifacts ? [] : ['--artifact-prefix=./']),
  ];
  let status = 2;
  try {
    return (status = await run([binary, ...own, ...flags, ...rest]));
  } finally {
    // The report of a bug refers to the folder.
    if (status !== 1) removeTree(scratch);
  }
}

// Runs a few of the corpus's inputs again, to learn what the counts cannot tell.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { collectFeatures } from '../../corpus/features.js';
import { readElf } from '../../os/elf.js';
import { nearbyPath } from '../../os/files.js';
import type { Target } from '../../target/target.js';
import { VIEW_NAME } from '../../target/view.js';
import { printable } from '../../text/escape.js';
import { counted } from '../../text/numbers.js';
import { openRecorder } from '../../triage/replay/recorder.js';
import type { Warnings } from './warning.js';

const PROBE = { inputs: 8, ms: 2000, outputCharacters: 200 };
const STABILITY = { inputs: 16, repeats: 5, ms: 2000 };

export interface Probe {
  /** Such as `exited with status 1, and wrote "usage: ..."`, if all the inputs ended alike. */
  commonEnding?: string;
  /** The files that the target opened, which --data does not name; and those that it missed. */
  opened: string[];
  missing: string[];
}

export async function probeTarget(
  target: Target,
  corpus: string[],
  scratch: string,
): Promise<Probe> {
  const log = join(scratch, 'opened-files');
  rmSync(log, { force: true });
  const recorder = openRecorder({ target, scratch, env: { CUP_VIEW_LOG: log } });
  const inputs = corpus.slice(0, PROBE.inputs).filter((path) => existsSync(path));
  const deadline = performance.now() + PROBE.ms;
  const programFolder = join(dirname(target.surroundings?.program ?? '/'), '/');
  // The program's name, and its input's, are long paths in the scratch folder.
  const withoutScratch = (text: string): string =>
    text
      .replaceAll(scratch, '\0')
      .replaceAll(`${VIEW_NAME}${programFolder}`, '')
      .replace(/\0\/replay-\w+\//g, '');
  const endings = new Set<string | undefined>();
  try {
    for (const input of [new Uint8Array(), ...inputs.map((path) => readFileSync(path))]) {
      const recording = await recorder.record({ input });
      const output = withoutScratch(recording.output.trim());
      const [line] = output.slice(0, PROBE.outputCharacters).split('\n');
      const wrote = line && `, and wrote "${printable(line)}"`;
      endings.add(recording.log === null ? recording.ending + wrote : undefined);
      if (performance.now() > deadline) break;
    }
  } finally {
    await recorder.close();
  }
  const records = new Set(existsSync(log) ? readFileSync(log, 'utf8').split('\0') : []);
  const marked = (sign: string): string[] =>
    [...records].filter((it) => it.startsWith(sign)).map((it) => nearbyPath(it.slice(1)));
  return {
    commonEnding: endings.size === 1 ? [...endings][0] : undefined,
    // Libraries are kept, and travel with the binary.
    opened: marked('+').filter((path) => !readElf(path)?.isOurLibrary),
    missing: marked('-'),
  };
}

/** Runs some of the corpus several times over, and compares the coverage. */
export async function warnOfInstability(
  target: Target,
  corpus: string[],
  scratch: string,
): Promise<Warnings> {
  const chosen = corpus.slice(0, STABILITY.inputs);
  if (chosen.length === 0) return {};
  const deadline = performance.now() + STABILITY.ms;
  // An input's first run is not compared, since it may set up what later runs reuse.
  const paths = chosen.flatMap((path) => Array<string>(1 + STABILITY.repeats).fill(path));
  const runs = await collectFeatures(target, paths, scratch, {
    shouldStop: () => performance.now() > deadline,
    keepsRunner: true,
  });
  const repeated = chosen
    .map((path) => runs.filter((run) => run.path === path && !run.failure).slice(1))
    .filter(({ length }) => length > 1);
  const unstable = repeated.filter((same) =>
    same.some(({ features }) => !isDeepStrictEqual(features, same[0].features)),
  );
  return {
    stability:
      unstable.length > 0 &&
      `Coverage is unstable: ${unstable.length} of ${counted(repeated.length, 'input')} took another ` +
        'path when run again. Reset global state for each input, and use no clock, random numbers ' +
        'or threads when FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION is defined.',
  };
}

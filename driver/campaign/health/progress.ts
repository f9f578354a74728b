// What a run's counts say about its worth: that it tested nothing, or less than it seems.
import type { Target } from '../../target/target.js';
import { explainPaths } from '../../target/view.js';
import { counted, grouped } from '../../text/numbers.js';
import type { Progress } from '../jobs/messages.js';
import { warnOfForks } from './forks.js';
import type { Probe } from './probe.js';
import { listSome, type Warnings } from './warning.js';

/** After this many executions, a target that has reached so little is taken to return early. */
const STUCK = { execs: 1000, edges: 10, inputs: 3, part: 1 / 4 };
/** A `main` program is slow, and this many executions show that it treats all inputs alike. */
const ALIKE = { execs: 100, part: 1 / 2 };
/** A shallow bug is hit by many inputs of a useful run, so crashes must be nearly all. */
const MOST = { part: 1 / 2, partCrashed: 9 / 10, inputs: 3 };
const FAULTS = { part: 1 / 2, ms: 200 };

export interface Figures extends Progress {
  corpusSize: number;
  /** Some input has taken another path than the empty one. */
  hasVariety: boolean;
}

interface Fate {
  name: 'hung' | 'exited' | 'rejected' | 'crashed';
  count: number;
  cause: string;
  cure: string;
}

/** The ways in which inputs failed to test the target, the commonest first. */
function fatesOf({ counts }: Progress, target: Target): Fate[] {
  const { ran, finished, hung, rejected } = counts;
  // For a `main` program, an exit is the way to finish.
  const exited = target.inputMode === 'harness' ? counts.exited : 0;
  const fates: Fate[] = [
    {
      name: 'hung',
      count: hung,
      cause: `ran into the time limit of ${target.timeoutMs / 1000} s`,
      cure: 'Raise --timeout if the target is slow. Otherwise find what it waits for.',
    },
    {
      name: 'exited',
      count: exited,
      cause: 'made the harness exit',
      cure: 'Have the harness return instead, or leave --no-detect-exit out to see where it exits.',
    },
    {
      name: 'rejected',
      count: rejected,
      cause: 'made the harness return -1, which rejects an input',
      cure: 'Give it seeds that it accepts with --corpus, or have it return 0.',
    },
    {
      name: 'crashed',
      count: ran - finished - hung - exited,
      cause: 'crashed, leaked or ran out of memory',
      cure: 'Fix that first, even if it is a suppressed bug, or have the harness avoid it.',
    },
  ];
  return fates.filter(({ count }) => count > 0).sort((a, b) => b.count - a.count);
}

export const acceptedInputs = ({ counts }: Progress): number => counts.finished - counts.rejected;

/** Says what became of the inputs, when some were run and none finished. */
export function explainUnfinished(progress: Progress, target: Target): string {
  const fates = fatesOf(progress, target);
  const causes = fates.map(({ count, cause }) => `${grouped(count)} ${cause}`).join(', and ');
  return `Of ${counted(progress.counts.ran, 'input')}, ${causes}. ${fates[0].cure}`;
}

function isStuck({ execs, edges, allEdges, isLoading, corpusSize, counts }: Figures): boolean {
  const isShallow = edges <= STUCK.edges || corpusSize <= STUCK.inputs;
  const hasRun = !isLoading && execs >= STUCK.execs && counts.finished > counts.rejected;
  return hasRun && isShallow && edges < STUCK.part * allEdges;
}

const hasRunAsProgram = ({ counts, isLoading }: Figures, { inputMode }: Target): boolean =>
  inputMode !== 'harness' && !isLoading && counts.finished >= ALIKE.execs;

const ignoresInput = (figures: Figures, target: Target): boolean =>
  hasRunAsProgram(figures, target) && !figures.hasVariety;

const alwaysFails = (figures: Figures, target: Target): boolean =>
  hasRunAsProgram(figures, target) &&
  figures.counts.exited >= figures.counts.finished &&
  figures.edges < ALIKE.part * figures.allEdges;

/** Whether the warnings need to know what some replays show. */
export const needsProbe = (figures: Figures, target: Target): boolean =>
  isStuck(figures) || ignoresInput(figures, target) || alwaysFails(figures, target);

function warnOfDepth(figures: Figures, target: Target, probe?: Probe): Warnings {
  const missing = probe?.missing.length
    ? ` It did not find ${listSome(probe.missing)}. ${explainPaths(target)}`
    : '';
  const seen = (probe?.commonEnding ? ` It ${probe.commonEnding}.` : '') + missing;
  const delivery =
    target.inputMode === 'stdin'
      ? 'It gets each input on standard input. If it takes a file, end the command with -- @@.'
      : 'Check its arguments: the path of each input takes the place of @@.';
  if (ignoresInput(figures, target))
    return {
      depth: `Every input has taken the same path, so the program may never read it. ${delivery}${seen}`,
    };
  if (alwaysFails(figures, target) && probe?.commonEnding)
    return {
      depth: `The program fails in the same way for every input.${seen} ${delivery} Give it valid seeds with --corpus.`,
    };
  return {
    depth:
      isStuck(figures) &&
      `The target never got past its first branches: ${grouped(figures.edges)} of ` +
        `${counted(figures.allEdges, 'edge')} were reached. Check that it reads its input, and give it ` +
        `valid seeds with --corpus, a dictionary with --dict, or a higher --max-len.${missing}`,
  };
}

export function warnOfProgress(figures: Figures, target: Target, probe?: Probe): Warnings {
  const { counts, corruptions } = figures;
  const [fate] = fatesOf(figures, target);
  const part = fate?.name === 'crashed' ? MOST.partCrashed : MOST.part;
  return {
    ...warnOfDepth(figures, target, probe),
    ...warnOfForks(counts),
    fate:
      fate?.count >= MOST.inputs &&
      fate.count > part * counts.ran &&
      `Most inputs tested little: ${grouped(fate.count)} of ${grouped(counts.ran)} ${fate.cause}. ${fate.cure}`,
    faults:
      counts.faultMs > Math.max(FAULTS.part * counts.runMs, FAULTS.ms) &&
      `About ${Math.round((100 * counts.faultMs) / counts.runMs)}% of the time went to ` +
        `${counted(counts.faults, 'fault')} in uninstrumented code that the link did not translate. ` +
        'Build that code with cup-cc, or turn its assembly off.',
    corruptions:
      corruptions > 0 &&
      `The target overwrote the memory that it shares with cup-fuzz, ${counted(corruptions, 'time')}. ` +
        'Those batches of inputs were lost. Look for writes through addresses made from integers.',
  };
}

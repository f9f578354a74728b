// Replays that need an allocation to fail, or the second build. The allocation's number is only
// where the search starts, because a rebuild or a cut in the input may have moved it.
import { counted } from '../../text/numbers.js';
import type { Bug } from '../bugs/bug.js';
import { isUse } from '../bugs/kinds.js';
import { isSameBug } from '../dedup/bucket.js';
import { NO_ALLOCATION } from './allocation-record.js';
import { mayComeOfUse } from './causes.js';
import type { Trial } from './recorder.js';
import type { Replay, Replayer } from './replayer.js';

/** A search takes a replay for each allocation, up to this many. */
const MOST_SEARCHED = 2000;

/** The numbers from 1 to `count`, nearest to `start` first. */
function numbersAround(start: number, count: number): number[] {
  const first = Math.max(1, Math.min(start - MOST_SEARCHED / 2, count - MOST_SEARCHED + 1));
  const length = Math.min(count, MOST_SEARCHED);
  return Array.from({ length }, (_, index) => first + index).sort(
    (a, b) => Math.abs(a - start) - Math.abs(b - start),
  );
}

/** Replays the input as it is, and then with each allocation failing, until a bug `isWanted`. */
async function search(
  replayer: Replayer,
  trial: Trial,
  start: number,
  isWanted: (bug: Bug) => boolean,
): Promise<Replay> {
  const plain = await replayer.replay({ ...trial, failing: NO_ALLOCATION });
  if (plain.bug) return plain;
  const count = plain.allocations ?? 0;
  const numbers = numbersAround(start, count);
  for (const number of numbers) {
    const replay = await replayer.replay({ ...trial, failing: { number } });
    if (replay.bug && isWanted(replay.bug)) return replay;
  }
  const tried = `${numbers.length < count ? `${numbers.length} of ` : ''}its ${counted(count, 'allocation')}`;
  return count === 0
    ? plain
    : { ...plain, ending: `${plain.ending}, and showed no bug when each of ${tried} failed` };
}

/** Replays an input that showed `known`, under the conditions that this bug needs. */
export async function replayBug(replayer: Replayer, trial: Trial, known: Bug): Promise<Replay> {
  const finder = isUse(known) && !known.failedAllocation && (await replayer.useFinder());
  if (finder) return finder.find(trial, known);
  if (!known.failedAllocation) return replayer.replay(trial);
  const { number } = known.failedAllocation;
  const isKnown = (bug: Bug): boolean => isSameBug(known, bug);
  const first = await replayer.replay({ ...trial, failing: { number } });
  if (first.bug && isKnown(first.bug)) return first;
  const found = await search(replayer, trial, number, isKnown);
  return found.bug || !first.bug ? found : first;
}

/** Replays a user's file. If nothing is `known` of it, --fail-allocations tries each allocation. */
export async function replayGiven(replayer: Replayer, trial: Trial, known?: Bug): Promise<Replay> {
  if (known) {
    const replay = await replayBug(replayer, trial, known);
    if (replay.bug || !isUse(known)) return replay;
  }
  const replay = await (replayer.failsAllocations
    ? search(replayer, trial, 1, () => true)
    : replayer.replay(trial));
  const finder = (!replay.bug || mayComeOfUse(replay.bug)) && (await replayer.useFinder());
  if (!finder) return replay;
  if (replay.bug) return (await finder.examine(trial, replay.bug)).cause ?? replay;
  const use = await finder.find(trial);
  return use.bug ? use : replay;
}

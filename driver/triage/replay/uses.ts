// Replays in the second build: lists an input's uses of uninitialised memory, and finds the one
// that a crash of the fast build comes of.
import type { Target } from '../../target/target.js';
import type { Bug } from '../bugs/bug.js';
import { isUse } from '../bugs/kinds.js';
import { isSameBug } from '../dedup/bucket.js';
import {
  isAtSamePlace,
  isFromHeap,
  mayComeOfUse,
  mustSteer,
  precedes,
  standsApart,
} from './causes.js';
import type { Passing, Trial } from './recorder.js';
import type { Crash, PlainReplayer, Replay } from './replayer.js';

/** Each use that is listed takes a replay. */
const MOST_USES = { origins: 16, places: 48 };
/** This much of each heap object is zeroed. More would touch pages that the target never does. */
const ZEROED_BYTES = 1 << 24;

export interface Uses {
  /** The first use of each origin. The later ones are taken to follow from it. */
  uses: Crash[];
  /** The one of them that the crash comes of. */
  cause?: Crash;
}

export interface UseFinder {
  /** Gives the use that is `wanted`, or else the input's first. It reports no other kind of bug. */
  find(trial: Trial, wanted?: Bug): Promise<Replay>;
  /** `crash` is what the fast build shows on the same trial. */
  examine(trial: Trial, crash: Bug | null): Promise<Uses>;
  close(): Promise<void>;
}

export interface UseFinderOptions {
  fast: Target;
  second: Target;
  open(target: Target): PlainReplayer;
}

/** In this target, heap memory that was never written holds zeros, as if it came from calloc. */
function withZeroedHeap(target: Target): Target {
  const { sanitizer = { values: {}, leakPatterns: [], module: '', ignoredKeys: [] } } = target;
  const values = { ...sanitizer.values, malloc_fill_byte: 0, max_malloc_fill_size: ZEROED_BYTES };
  return { ...target, detectLeaks: false, sanitizer: { ...sanitizer, values } };
}

function isSameAccess(one: Bug, other: Bug): boolean {
  const accessOf = ({ access, capability }: Bug): string =>
    [access?.size, capability?.offset, capability?.size].join();
  return isSameBug(one, other) && accessOf(one) === accessOf(other);
}

export function openUseFinder({ fast, second, open }: UseFinderOptions): UseFinder {
  const replayers = [second, fast, withZeroedHeap(fast)].map(open);
  const [checked, plain, zeroed] = replayers;

  /** Yields the uses in the order in which they happen, and then how the target ended. */
  async function* replays(trial: Trial, by: Passing['by']): AsyncGenerator<Replay> {
    // The caller's limit is meant for the fast build.
    const timeoutMs = trial.timeoutMs && (trial.timeoutMs * second.timeoutMs) / fast.timeoutMs;
    for (let count = 0; count < MOST_USES[by]; count++) {
      const replay = await checked.replay({ ...trial, timeoutMs, passing: { by, count } });
      yield replay;
      if (!isUse(replay.bug)) return;
    }
  }

  async function find(trial: Trial, wanted?: Bug): Promise<Replay> {
    let first: Replay | undefined;
    for await (const replay of replays(trial, 'origins')) {
      if (replay.bug && isUse(replay.bug) && (!wanted || isSameBug(wanted, replay.bug)))
        return replay;
      first ??= replay;
    }
    const { bug, output } = first!;
    if (!bug || isUse(bug)) return first!;
    return { bug: null, ending: `ended in ${bug.kind} in the second build`, output };
  }

  async function listUses(trial: Trial): Promise<Crash[]> {
    const uses: Crash[] = [];
    for await (const replay of replays(trial, 'origins')) {
      // One line may allocate under many stacks, which the runtime takes for as many origins.
      if (
        replay.bug &&
        isUse(replay.bug) &&
        uses.every(({ bug }) => bug.group !== replay.bug.group)
      )
        uses.push(replay);
    }
    return uses;
  }

  async function findUseAt(trial: Trial, crash: Bug): Promise<Bug | undefined> {
    for await (const { bug } of replays(trial, 'places'))
      if (bug && isUse(bug) && isAtSamePlace(bug, crash)) return bug;
    return undefined;
  }

  /** What becomes of the crash when unwritten heap memory holds zeros. */
  async function tryZeros(trial: Trial, crash: Bug): Promise<'gone' | 'moved' | 'stays'> {
    const [usual, cleared] = await Promise.all([plain.replay(trial), zeroed.replay(trial)]);
    // Nothing follows from a crash that varies by itself.
    if (!usual.bug || !isSameAccess(crash, usual.bug)) return 'stays';
    if (!cleared.bug) return 'gone';
    return isSameAccess(crash, cleared.bug) ? 'stays' : 'moved';
  }

  async function findCause(trial: Trial, crash: Bug, uses: Crash[]): Promise<Crash | undefined> {
    const fromHeap = uses.filter(({ bug }) => isFromHeap(bug));
    const effect = fromHeap.length > 0 ? await tryZeros(trial, crash) : 'stays';
    if (effect === 'gone' && fromHeap.length === 1) return fromHeap[0];
    const there = await findUseAt({ input: trial.input }, crash);
    const steers = there && (mustSteer(there, crash) || (isFromHeap(there) && effect !== 'stays'));
    if (steers) return uses.find(({ bug }) => bug.group === there.group);
    if (effect !== 'gone') return undefined;
    return fromHeap.findLast(({ bug }) => precedes(bug, crash)) ?? fromHeap[0];
  }

  async function examine(trial: Trial, crash: Bug | null): Promise<Uses> {
    // What the earlier inputs left on the heap may decide a crash, but a use shows without them.
    const uses = await listUses({ input: trial.input });
    if (!crash || uses.length === 0 || !mayComeOfUse(crash) || isUse(crash)) return { uses };
    const found = await findCause(trial, crash, uses);
    const apart = uses.filter((use) => use !== found && standsApart(use.bug, crash));
    if (!found) return { uses: apart };
    const consequences = [{ kind: crash.kind, location: crash.location }];
    const cause = { ...found, bug: { ...found.bug, consequences } };
    return { uses: [cause, ...apart], cause };
  }

  return {
    find,
    examine,
    close: async () => void (await Promise.all(replayers.map((it) => it.close()))),
  };
}

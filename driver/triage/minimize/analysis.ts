// Analyses one bug by replaying it: minimises its input, finds the bytes that steer the access,
// and measures how far the access can go.
import type { Bug } from '../bugs/bug.js';
import { extentOf, reachOf, type Influence } from '../bugs/finding.js';
import { isUse } from '../bugs/kinds.js';
import { isSameBug } from '../dedup/bucket.js';
import { replayBug } from '../replay/allocations.js';
import type { Case } from '../replay/recorder.js';
import type { Crash, Replayer } from '../replay/replayer.js';
import { findInfluence } from './influence.js';
import { shrinkBytes, shrinkList } from './shrink.js';

export interface Effort {
  /** Minimising may use this many replays, and finding the steering bytes as many again. */
  replays: number;
  /** When this returns true, the analysis ends with what it has found so far. */
  shouldStop(): boolean;
}

export interface Analysis extends Case {
  crash: Crash;
  isSteady: boolean;
  influence: Influence | null;
  /** The crashes that went furthest before the object's start, and past its end. */
  extremes: (Case & { bug: Bug })[];
}

/** A crash is replayed this often before it counts as reliable. */
const CONFIRMATIONS = 4;
/** A candidate that hangs need not be waited for in full. */
const PATIENCE = { factor: 10, leastMs: 500 };

/** Returns null if the case no longer reproduces the bug. */
export async function analyzeBug(
  replayer: Replayer,
  bug: Bug,
  given: Case,
  { replays, shouldStop }: Effort,
  limitMs: number,
): Promise<Analysis | null> {
  const extremes = new Map<'before' | 'past', Case & { bug: Bug }>();
  let timeoutMs = limitMs;
  let left = Infinity;
  // A cut in the input changes the number of the allocation that must fail, but not its stack.
  const allocation =
    bug.failedAllocation &&
    (
      await replayBug(replayer, given, bug).catch((error: unknown) => {
        if (!shouldStop()) throw error;
      })
    )?.bug?.failedAllocation;
  const failing = allocation && { stack: allocation.stackHash, turn: allocation.turn };

  async function attempt(candidate: Case): Promise<Crash | false | null> {
    if (left-- <= 0 || shouldStop()) return null;
    const trial = { ...candidate, failing, timeoutMs };
    const replayed =
      isUse(bug) && !failing ? replayBug(replayer, trial, bug) : replayer.replay(trial);
    const replay = await replayed.catch((error: unknown) => {
      // The caller that stops an analysis may also close the replayer, which fails this replay.
      if (!shouldStop()) throw error;
    });
    if (!replay) return null;
    if (!replay.bug || !isSameBug(bug, replay.bug)) return false;
    const reach = reachOf(replay.bug);
    const side = reach?.before ? 'before' : 'past';
    if (extentOf(reach) > extentOf(reachOf(extremes.get(side)?.bug ?? bug)) || !extremes.has(side))
      extremes.set(side, { ...candidate, bug: replay.bug });
    return replay;
  }

  async function confirm(candidate: Case): Promise<(Crash | false)[]> {
    const outcomes: (Crash | false)[] = [];
    // A hang is replayed only once, because each replay takes the whole time limit.
    while (outcomes.length < (bug.kind === 'timeout' ? 1 : CONFIRMATIONS)) {
      const outcome = await attempt(candidate);
      if (outcome === null) break;
      outcomes.push(outcome);
    }
    return outcomes;
  }

  const startedAt = performance.now();
  const outcomes = await confirm(given);
  const first = outcomes.find((outcome) => outcome !== false);
  if (!first) return null;
  let best = { ...given, crash: first };
  const isSteady = !outcomes.includes(false);
  let influence: Influence | null = null;

  async function improves(candidate: Case): Promise<boolean | null> {
    const crash = await attempt(candidate);
    if (crash) best = { ...candidate, crash };
    return crash === null ? null : crash !== false;
  }

  // A flaky crash is not minimised, because a clean replay would not show that a cut lost it.
  if (isSteady) {
    const usualMs = (performance.now() - startedAt) / outcomes.length;
    timeoutMs = Math.min(limitMs, Math.max(PATIENCE.leastMs, PATIENCE.factor * usualMs));
    // The limit is doubled, or a slow input would shrink until it only just exceeds the limit.
    if (bug.kind === 'timeout') timeoutMs = 2 * limitMs;
    left = replays;
    if (given.earlier.length > 0)
      await shrinkList(given.earlier, (earlier) => improves({ input: best.input, earlier }));
    await shrinkBytes(given.input, (input) => improves({ input, earlier: best.earlier }));
    left = Infinity;
    // The smaller input must reproduce as reliably as the original.
    if ((await confirm(best)).includes(false)) best = { ...given, crash: first };
    left = replays;
    influence = await findInfluence(best.input, best.crash.bug, async (input) => {
      const crash = await attempt({ input, earlier: best.earlier });
      return crash && crash.bug;
    });
  }
  return { ...best, isSteady, influence, extremes: [...extremes.values()] };
}

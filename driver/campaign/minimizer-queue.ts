// Minimises a campaign's bugs: one at a time while the jobs go on, and side by side at the end.
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isOnDisk, readCase, type StoredFinding } from '../store/bug-folders.js';
import type { BugStore } from '../store/bug-store.js';
import type { Bug } from '../triage/bugs/bug.js';
import { isLive } from '../triage/bugs/finding.js';
import { isUse } from '../triage/bugs/kinds.js';
import { analyzeBug, type Effort } from '../triage/minimize/analysis.js';
import type { Replayer } from '../triage/replay/replayer.js';

const AUTOMATIC = { replays: 2000, ms: 60_000 };
/** A replay of these kinds takes the whole time limit or much memory, which slows the fuzzing jobs. */
const SLOW_KINDS: Bug['kind'][] = ['timeout', 'out-of-memory'];
const SLOW_KINDS_FROM_MS = 600_000;
const POLL_MS = 10;

export interface AnalysisOptions {
  bugStore: BugStore;
  replayer: Replayer;
  timeoutMs: number;
}

export const canBeAnalyzed = (finding: StoredFinding): boolean =>
  isLive(finding) && finding.reproduces !== 'never' && isOnDisk(finding);

/** Returns false if no replay reproduced the bug. */
export async function analyzeFinding(
  { bugStore, replayer, timeoutMs }: AnalysisOptions,
  finding: StoredFinding,
  effort: Effort,
): Promise<boolean> {
  const given = readCase(finding);
  const analysis = await analyzeBug(replayer, finding.bug, given, effort, timeoutMs);
  if (!analysis) {
    if (!effort.shouldStop()) bugStore.update(finding, { reproduces: 'sometimes' });
    return false;
  }
  // Another crash may have taken this one's place in the meantime.
  if (finding.earlierInputs !== given.earlier.length) return true;
  if (isOnDisk(finding) && Buffer.compare(readCase(finding).input, given.input) !== 0) return true;
  bugStore.update(finding, {
    reproduces: analysis.isSteady ? 'always' : 'sometimes',
    influence: analysis.influence,
    minimizedFrom: analysis.isSteady ? (finding.minimizedFrom ?? given.input.length) : null,
  });
  bugStore.represent(finding, analysis.crash, analysis);
  for (const { bug, input } of analysis.extremes) bugStore.measure(finding, bug, input);
  return true;
}

export interface MinimizerQueue {
  /** Starts to analyse any bug that is waiting. */
  resume(): void;
  /** Gives the remaining bugs `graceMs`, and then closes the replayer, which ends any analysis. */
  finish(graceMs: number, signal?: AbortSignal): Promise<void>;
}

export interface QueueOptions extends AnalysisOptions {
  /** Uses of uninitialised memory wait until this is true. */
  canReplayUses(): boolean;
}

export function startMinimizerQueue(
  options: QueueOptions,
  onError: (error: unknown) => void,
): MinimizerQueue {
  const { bugStore, replayer } = options;
  const startedAt = performance.now();
  let [isFinishing, isStopped] = [false, false];
  const running = new Map<StoredFinding, Promise<void>>();
  const isSlow = ({ bug }: StoredFinding): boolean => SLOW_KINDS.includes(bug.kind);

  function next(): StoredFinding | undefined {
    const hasTime = !isFinishing && performance.now() - startedAt > SLOW_KINDS_FROM_MS;
    const waiting = bugStore.findings.filter(
      (it) =>
        !it.isStudied &&
        !running.has(it) &&
        canBeAnalyzed(it) &&
        (!isUse(it.bug) || options.canReplayUses()),
    );
    return waiting.find((finding) => !isSlow(finding)) ?? (hasTime ? waiting[0] : undefined);
  }

  async function analyze(finding: StoredFinding): Promise<void> {
    const deadline = performance.now() + AUTOMATIC.ms;
    const shouldStop = (): boolean => isStopped || performance.now() > deadline;
    await analyzeFinding(options, finding, { replays: AUTOMATIC.replays, shouldStop });
    if (!isStopped) bugStore.update(finding, { isStudied: true });
  }

  function resume(): void {
    // Once the jobs have ended, the cores are free.
    const concurrency = isFinishing ? availableParallelism() + 1 : 1;
    while (!isStopped && running.size < concurrency) {
      const finding = next();
      if (!finding) return;
      const done = analyze(finding)
        .catch((error: unknown) => {
          isStopped = true;
          onError(error);
        })
        .finally(() => {
          running.delete(finding);
          resume();
        });
      running.set(finding, done);
    }
  }

  return {
    resume,
    async finish(graceMs, signal) {
      isFinishing = true;
      const deadline = performance.now() + graceMs;
      const hasGrace = (): boolean => performance.now() < deadline && !signal?.aborted;
      if (hasGrace()) resume();
      while (hasGrace() && ![...running.keys()].every(isSlow)) await sleep(POLL_MS);
      isStopped = true;
      await replayer.close();
      await Promise.all(running.values());
    },
  };
}

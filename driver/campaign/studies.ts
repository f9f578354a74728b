// Minimises a campaign's bugs: one at a time while the jobs go on, and side by side at the end.
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isLive } from '../triage/finding.js';
import type { Replayer } from '../triage/replayer.js';
import { studyBug, type Effort } from '../triage/study.js';
import { isOnDisk, readCase, type StoredFinding } from './crashes.js';
import type { Register } from './register.js';

const AUTOMATIC = { replays: 2000, ms: 60_000 };
/** Each replay of these takes the whole time limit, or much memory, and so a core from the jobs. */
const SLOW_KINDS = ['timeout', 'out-of-memory'];
const SLOW_KINDS_FROM_MS = 600_000;
const POLL_MS = 10;

export interface StudyOptions {
  register: Register;
  replayer: Replayer;
  timeoutMs: number;
}

export const canBeStudied = (finding: StoredFinding): boolean =>
  isLive(finding) && finding.reproduces !== 'never' && isOnDisk(finding);

/** Returns false if the bug did not show. */
export async function studyFinding(
  { register, replayer, timeoutMs }: StudyOptions,
  finding: StoredFinding,
  effort: Effort,
): Promise<boolean> {
  const given = readCase(finding);
  const study = await studyBug(replayer, finding.bug, given, effort, timeoutMs);
  if (!study) {
    if (!effort.shouldStop()) register.update(finding, { reproduces: 'sometimes' });
    return false;
  }
  // Another crash may have taken this one's place in the meantime.
  if (finding.earlierInputs !== given.earlier.length) return true;
  register.update(finding, {
    reproduces: study.isSteady ? 'always' : 'sometimes',
    influence: study.influence,
    minimizedFrom: study.isSteady ? (finding.minimizedFrom ?? given.input.length) : null,
  });
  register.represent(finding, study.crash, study);
  for (const { bug, input } of study.extremes) register.measure(finding, bug, input);
  return true;
}

export interface Studies {
  /** Takes up any bug that is waiting. */
  resume(): void;
  /** Gives those that are left this long, and then closes the replayer to end the last. */
  finish(graceMs: number, signal?: AbortSignal): Promise<void>;
}

export function startStudies(options: StudyOptions, onError: (error: unknown) => void): Studies {
  const { register, replayer } = options;
  const startedAt = performance.now();
  let [isFinishing, isStopped] = [false, false];
  const underWay = new Map<StoredFinding, Promise<void>>();
  const isSlow = ({ bug }: StoredFinding): boolean => SLOW_KINDS.includes(bug.kind);

  function next(): StoredFinding | undefined {
    const hasTime = !isFinishing && performance.now() - startedAt > SLOW_KINDS_FROM_MS;
    const waiting = register.findings.filter(
      (it) => !it.isStudied && !underWay.has(it) && canBeStudied(it),
    );
    return waiting.find((finding) => !isSlow(finding)) ?? (hasTime ? waiting[0] : undefined);
  }

  async function study(finding: StoredFinding): Promise<void> {
    const deadline = performance.now() + AUTOMATIC.ms;
    const shouldStop = (): boolean => isStopped || performance.now() > deadline;
    await studyFinding(options, finding, { replays: AUTOMATIC.replays, shouldStop });
    if (!isStopped) register.update(finding, { isStudied: true });
  }

  function resume(): void {
    // Once the jobs have ended, the cores are free.
    const lanes = isFinishing ? availableParallelism() + 1 : 1;
    while (!isStopped && underWay.size < lanes) {
      const finding = next();
      if (!finding) return;
      const done = study(finding)
        .catch((error: unknown) => {
          isStopped = true;
          onError(error);
        })
        .finally(() => {
          underWay.delete(finding);
          resume();
        });
      underWay.set(finding, done);
    }
  }

  return {
    resume,
    async finish(graceMs, signal) {
      isFinishing = true;
      const deadline = performance.now() + graceMs;
      const hasGrace = (): boolean => performance.now() < deadline && !signal?.aborted;
      if (hasGrace()) resume();
      while (hasGrace() && ![...underWay.keys()].every(isSlow)) await sleep(POLL_MS);
      isStopped = true;
      await replayer.close();
      await Promise.all(underWay.values());
    },
  };
}

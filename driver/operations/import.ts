// Takes another fuzzer's crashes into a campaign folder, where they are minimised and rechecked.
import { startMinimizerQueue } from '../campaign/minimizer-queue.js';
import { readInput } from '../os/files.js';
import type { Report } from '../report/report.js';
import { readSequence } from '../store/bug-folders.js';
import type { Session } from '../store/session.js';
import { mergeReach } from '../triage/bugs/finding.js';
import { isUse } from '../triage/bugs/kinds.js';
import { replayBug } from '../triage/replay/allocations.js';
import { replayFiles, type ReplayOptions } from './replay.js';

/** The time for minimising all the bugs. `cup-fuzz minimize` takes up what is left. */
const MINIMIZE_MS = 10_000;

/** Closes the session's replayer. */
export async function importCrashes(
  session: Session,
  paths: string[],
  options: ReplayOptions & { minimize: boolean },
): Promise<Report> {
  const { bugStore, replayer, target, state } = session;
  const { buckets, notReproduced, report } = await replayFiles(replayer, paths, options);
  for (const { finding, crash, path, furthest } of buckets) {
    const shown = { input: readInput(path), earlier: readSequence(finding.sequence) };
    const stored = bugStore.file(crash, shown, state.seconds, 0);
    const far = await replayBug(replayer, { input: furthest, earlier: shown.earlier }, crash.bug);
    if (far.bug) bugStore.measure(stored, far.bug, readInput(furthest));
    // The same files may be taken in again, which must not count as new hits.
    const hits = Math.max(stored.hits, finding.hits);
    bugStore.update(stored, { hits, reach: mergeReach(finding.reach, stored.reach) });
  }
  const hasUses = bugStore.findings.some(({ bug }) => isUse(bug));
  const canReplayUses = hasUses && (await replayer.useFinder()) !== undefined;
  const errors: unknown[] = [];
  const minimizer = startMinimizerQueue(
    { bugStore, replayer, timeoutMs: target.timeoutMs, canReplayUses: () => canReplayUses },
    (error) => errors.push(error),
  );
  await minimizer.finish(options.minimize ? MINIMIZE_MS : 0);
  session.save();
  if (errors.length > 0) throw errors[0];
  return { ...report, findings: [...bugStore.findings], notReproduced };
}

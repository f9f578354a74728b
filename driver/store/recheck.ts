// Replays each bug after the target has changed, and marks it open, fixed or back again.
import { isSameBug } from '../triage/dedup/bucket.js';
import { replayBug } from '../triage/replay/allocations.js';
import type { Case } from '../triage/replay/recorder.js';
import type { Crash, Replayer } from '../triage/replay/replayer.js';
import { isOnDisk, readSequence, readVariants, type StoredFinding } from './bug-folders.js';
import type { BugStore } from './bug-store.js';

/** A flaky bug is replayed this often, because one clean replay does not show that it is fixed. */
const FLAKY_ROUNDS = 20;

async function recheck(
  bugStore: BugStore,
  replayer: Replayer,
  finding: StoredFinding,
  seconds: number,
): Promise<void> {
  const earlier = readSequence(finding.sequence);
  // Every stored input is replayed, since a change may cure only the minimised one.
  const cases = readVariants(finding).map((input) => ({ input, earlier }));
  let other: { crash: Crash; shown: Case } | undefined;
  for (let round = finding.reproduces === 'always' ? 1 : FLAKY_ROUNDS; round > 0; round--) {
    for (const shown of cases) {
      const crash = await replayBug(replayer, shown, finding.bug);
      if (crash.bug && isSameBug(finding.bug, crash.bug))
        return bugStore.renew(finding, crash, shown);
      if (crash.bug) other ??= { crash, shown };
    }
    if (other) break;
  }
  const successor = other && bugStore.file(other.crash, other.shown, seconds, 0);
  // If the crash never reproduced, a clean replay does not show that it is fixed.
  if (finding.reproduces !== 'never')
    bugStore.update(finding, { status: 'fixed', nowHits: successor?.bug.id ?? null });
}

/** `seconds` is the campaign's fuzzing time so far. */
export async function recheckAll(
  bugStore: BugStore,
  replayer: Replayer,
  findings: readonly StoredFinding[],
  seconds: number,
): Promise<void> {
  for (const finding of findings.filter(isOnDisk)) {
    bugStore.update(finding, { signatures: [] });
    await recheck(bugStore, replayer, finding, seconds);
  }
  bugStore.save();
}

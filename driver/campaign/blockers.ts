// Finds where a campaign is stuck, by replaying its corpus and its crashes when a run ends.
import { findBlockers } from '../coverage/blockers.js';
import { probesOf, readFlow } from '../coverage/flow.js';
import { readLineTable } from '../coverage/lines.js';
import { measureTogether } from '../coverage/measure.js';
import { UserError } from '../os/errors.js';
import { listInputs } from '../os/files.js';
import type { Blocker } from '../report/blockers.js';
import { isOnDisk } from '../store/bug-folders.js';
import type { Session } from '../store/session.js';
import { distinctModules, readModules } from '../target/modules.js';

/** The replays may take this long, or this part of the run's time if that is more. */
const PATIENCE = { seconds: 10, part: 1 / 20 };

/** Returns nothing if the target has no line tables, or the replays take too long. */
export async function findCampaignBlockers(
  { folder, target, bugStore }: Session,
  seconds: number,
): Promise<Blocker[] | undefined> {
  const libraries = distinctModules(readModules(target.modules));
  const modules = [{ file: target.binary, begin: 0 }, ...libraries];
  // A branch that leads to a crash has been taken. A hang would use up the time.
  const crashes = bugStore.findings.filter((it) => isOnDisk(it) && it.bug.kind !== 'timeout');
  try {
    const table = await readLineTable(target.binary, libraries);
    const flow = await readFlow(modules, table);
    const reached = await measureTogether(
      target,
      probesOf(flow, table),
      { clean: listInputs(folder.corpora), failing: crashes.map(({ input }) => input) },
      folder.scratch,
      1000 * Math.max(PATIENCE.seconds, PATIENCE.part * seconds),
    );
    return reached && (await findBlockers(modules, flow, table, reached));
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

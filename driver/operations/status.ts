// Reads how campaigns are doing from their folders, whether or not they are running.
import type { Status } from '../campaign/campaign.js';
import { UserError } from '../os/errors.js';
import type { Report } from '../report/report.js';
import { findFolders, isRunning, type Folder } from '../store/folder.js';
import { readReport, readState } from '../store/state.js';
import type { Suppression } from '../triage/bugs/suppress.js';
import { concludeReport } from './conclude.js';

export interface FolderStatus extends Status {
  running: boolean;
}

function readStatus(folder: Folder): FolderStatus {
  const { seconds, lastFindSeconds, execsPerSecond, workers } = readState(folder);
  const running = isRunning(folder);
  const idleSeconds = Number(Math.max(seconds - lastFindSeconds, 0).toFixed(3));
  return {
    ...readReport(folder),
    idleSeconds,
    running,
    ...(running && { execsPerSecond, workers }),
  };
}

/** `report` sums up all of the `statuses`. */
export function readStatuses(
  paths: string[],
  suppress: Suppression[],
): { statuses: FolderStatus[]; report: Report } {
  const statuses = paths.flatMap((path) => {
    const folders = findFolders(path);
    if (folders.length > 0) return folders.map(readStatus);
    throw new UserError(
      `${path} is not a campaign folder: it has no campaign.json. Name a run's --out folder.`,
    );
  });
  return { statuses, report: concludeReport('all', statuses, suppress) };
}

import type { Status } from '../campaign/campaign.js';
import { UserError } from '../os/errors.js';
import { reportToJson } from '../report/formats/json.js';
import { combineReports } from '../report/report.js';
import { loadSettings } from '../settings/plans.js';
import { findFolders, isRunning, type Folder } from '../store/folder.js';
import { readReport, readState } from '../store/state.js';
import { duration } from '../text/numbers.js';
import { suppressor, type Suppression } from '../triage/bugs/suppress.js';
import type { Typed } from './options.js';
import { exitStatus, print, printDocument, printJson } from './output.js';
import { lookOf } from './overlay.js';
import { renderScreen } from './screen.js';

function readStatus(folder: Folder, rules: Suppression[]): Status & { running: boolean } {
  const { seconds, lastFindSeconds, execsPerSecond, workers } = readState(folder);
  const report = readReport(folder);
  const running = isRunning(folder);
  for (const finding of report.findings) finding.suppressed = suppressor(rules)(finding.bug);
  const idleSeconds = Number(Math.max(seconds - lastFindSeconds, 0).toFixed(3));
  return { ...report, idleSeconds, running, ...(running && { execsPerSecond, workers }) };
}

export async function statusCommand({ operands, config, json }: Typed): Promise<number> {
  const settings = await loadSettings(config);
  const statuses = (operands.length > 0 ? operands : [settings.out]).flatMap((path) => {
    const folders = findFolders(path);
    if (folders.length > 0) return folders.map((folder) => readStatus(folder, settings.suppress));
    throw new UserError(
      `${path} is not a campaign folder: it has no campaign.json. Name a run's --out folder.`,
    );
  });
  const report = combineReports('all', statuses);
  if (json) {
    printJson({
      running: statuses.some(({ running }) => running),
      idleSeconds: Math.min(...statuses.map(({ idleSeconds }) => idleSeconds)),
      workers: statuses.flatMap(({ workers = [] }) => workers),
      ...reportToJson(report),
    });
  } else {
    const look = { ...lookOf(process.stdout), rows: Infinity };
    const title = (status: Status & { running?: boolean }): string =>
      `${status.name}: ${status.running ? 'running' : 'not running'}, ${duration(status.elapsedSeconds)} in all`;
    printDocument(`${renderScreen(statuses, look, title).join('\n')}\n`);
    for (const warning of report.warnings) print(`Warning: ${warning}`);
  }
  return exitStatus(report);
}

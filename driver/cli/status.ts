import type { Status } from '../campaign/campaign.js';
import { readStatuses } from '../operations/status.js';
import { reportToJson } from '../report/formats/json.js';
import { loadSettings } from '../settings/plans.js';
import { duration } from '../text/numbers.js';
import type { Typed } from './options.js';
import { exitStatus, print, printDocument, printJson, tell } from './output.js';
import { lookOf } from './overlay.js';
import { renderScreen } from './screen.js';

export async function statusCommand({ operands, config, json }: Typed): Promise<number> {
  const settings = await loadSettings(config);
  const paths = operands.length > 0 ? operands : [settings.out];
  const { statuses, report } = readStatuses(paths, settings.suppress);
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
  for (const cause of report.untested ?? []) tell(`cup-fuzz: ${cause}`);
  return exitStatus(report);
}

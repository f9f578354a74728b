// Shows how campaigns are doing: a live screen on a terminal, and plain lines elsewhere.
import type { Status } from '../campaign/campaign.js';
import { duration } from '../text/numbers.js';
import { overlay, tell } from './output.js';
import { describeStatus, renderScreen } from './screen.js';

const MAX_GAP_SECONDS = 60;

/** `withEachLine` is called often at first and then ever more rarely, as the plain lines come. */
export function createWatcher(
  limitSeconds: number | undefined,
  withEachLine: () => void,
): (statuses: Status[]) => void {
  let nextSeconds = 1;
  const toldAt = new Map<string, number>();
  return (statuses) => {
    const seconds = statuses.reduce((sum, status) => sum + status.elapsedSeconds, 0);
    const limit =
      limitSeconds !== undefined && statuses.length === 1 ? ` of ${duration(limitSeconds)}` : '';
    const title = (status: Status): string =>
      `${status.name}: ${duration(status.elapsedSeconds)}${limit}`;
    overlay?.draw((look) => renderScreen(statuses, look, title));
    if (seconds < nextSeconds) return;
    nextSeconds = seconds + Math.min(seconds, MAX_GAP_SECONDS);
    withEachLine();
    for (const status of overlay ? [] : statuses) {
      if ((toldAt.get(status.name) ?? 0) === status.elapsedSeconds) continue;
      toldAt.set(status.name, status.elapsedSeconds);
      const name = statuses.length > 1 ? `${status.name}: ` : '';
      const workers = status.workers
        ? `, workers: ${status.workers.filter((it) => it.silentSeconds === 0).length}`
        : '';
      tell(
        `[${Math.round(seconds)} s] ${name}${describeStatus(status)}, last find ${duration(status.idleSeconds)} ago${workers}`,
      );
    }
  };
}

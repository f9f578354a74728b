// Tells whether files have changed, for the price of one `stat` each.
import { readdirSync, statSync, type Stats } from 'node:fs';
import { join } from 'node:path';

/** File times advance in ticks, so a file that has just changed could change again unseen. */
const SETTLING_MS = 20;

/** Returns a test that is true while these files, and all that these folders hold, are unchanged. */
export function stampFiles(paths: string[]): () => boolean {
  const stamps: [string, Stats][] = [];
  const visit = (path: string): void => {
    const stats = statSync(path);
    stamps.push([path, stats]);
    if (stats.isDirectory()) for (const name of readdirSync(path)) visit(join(path, name));
  };
  paths.forEach(visit);
  const now = Date.now();
  if (stamps.some(([, { ctimeMs }]) => Math.abs(now - ctimeMs) < SETTLING_MS)) return () => false;
  return () =>
    stamps.every(([path, before]) => {
      const stats = statSync(path, { throwIfNoEntry: false });
      return stats?.ino === before.ino && stats.ctimeMs === before.ctimeMs;
    });
}

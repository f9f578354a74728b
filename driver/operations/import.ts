// Takes another fuzzer's crashes into a campaign folder, where they are minimised and rechecked.
import { readSequence } from '../campaign/crashes.js';
import { startStudies } from '../campaign/studies.js';
import type { Workshop } from '../campaign/workshop.js';
import { readInput } from '../corpus/store.js';
import type { Report } from '../report/report.js';
import { replayFiles, type ReplayOptions } from './replay.js';

/** For minimising all the bugs. `minimize` takes up what is left. */
const STUDY_MS = 10_000;

/** Closes the workshop's replayer. */
export async function importCrashes(
  workshop: Workshop,
  paths: string[],
  options: ReplayOptions & { minimize: boolean },
): Promise<Report> {
  const { register, replayer, target, state } = workshop;
  const { buckets, quiet, report } = await replayFiles(replayer, paths, options);
  for (const { finding, crash, path, furthest } of buckets) {
    const shown = { input: readInput(path), earlier: readSequence(finding.sequence) };
    const stored = register.file(crash, shown, state.seconds, 0);
    const far = await replayer.replay({ input: furthest, earlier: shown.earlier });
    if (far.bug) register.measure(stored, far.bug, readInput(furthest));
    // The same files may be taken in again, and are then no new hits.
    const hits = Math.max(stored.hits, finding.hits);
    const reach = finding.reach && {
      before: Math.max(finding.reach.before, stored.reach?.before ?? 0),
      past: Math.max(finding.reach.past, stored.reach?.past ?? 0),
    };
    register.update(stored, { hits, reach });
  }
  const errors: unknown[] = [];
  const studies = startStudies({ register, replayer, timeoutMs: target.timeoutMs }, (error) =>
    errors.push(error),
  );
  await studies.finish(options.minimize ? STUDY_MS : 0);
  workshop.save();
  if (errors.length > 0) throw errors[0];
  return { ...report, findings: [...register.findings], quiet };
}

import { runTriageJob } from '../operations/triage.js';
import { FORMATS, type Format } from '../report/formats/index.js';
import { loadSettings } from '../settings/plans.js';
import { grouped } from '../text/numbers.js';
import { splitOperands } from './operands.js';
import type { Typed } from './options.js';
import { exitStatus, overlay, printDocument, tell } from './output.js';

const PROGRESS_STEP = 100;

export interface TriageRequest extends Typed {
  format?: Format;
  recheck?: boolean;
}

export async function triageCommand(given: TriageRequest): Promise<number> {
  const settings = await loadSettings(given.config);
  const { plan, paths } = await splitOperands(settings, given);
  // If only a target is named, its campaign is the one to triage.
  const isAlone = paths.length === 0;
  if (isAlone) paths.push(plan?.folder ?? settings.out);
  const report = await runTriageJob({
    paths,
    settings,
    out: given.out,
    recheck: given.recheck,
    onNotice: tell,
    plan: isAlone && !given.recheck ? undefined : plan,
    onProgress(done, total) {
      if (done % PROGRESS_STEP === 0)
        overlay?.draw(() => [`Replayed ${grouped(done)} of ${grouped(total)}`]);
    },
  });
  for (const { message } of report.errors ?? []) tell(`cup-fuzz: ${message}`);
  printDocument(FORMATS[given.json ? 'json' : (given.format ?? 'text')](report));
  return exitStatus(report);
}

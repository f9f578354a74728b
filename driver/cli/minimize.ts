import { runMinimizeJob } from '../operations/minimize.js';
import { FORMATS } from '../report/formats/index.js';
import { loadSettings } from '../settings/plans.js';
import type { Effort } from '../triage/minimize/analysis.js';
import { splitOperands } from './operands.js';
import type { Typed } from './options.js';
import { exitStatus, printDocument, tell } from './output.js';
import { stopGently } from './signals.js';

const DEFAULT_SECONDS = 300;

export interface MinimizeRequest extends Typed {
  input?: string[];
  artifactPrefix?: string;
}

/** Each bug gets the whole time. Ctrl-C keeps what has been reached. */
function createEfforts(seconds: number, replays: number): () => Effort {
  let isStopped = false;
  return () => {
    stopGently(() => (isStopped = true));
    const deadline = performance.now() + seconds * 1000;
    return { replays, shouldStop: () => isStopped || performance.now() > deadline };
  };
}

export async function minimizeCommand(given: MinimizeRequest): Promise<number> {
  const settings = await loadSettings(given.config);
  const { plan, paths } = await splitOperands(settings, given);
  const roots = [...paths, ...(given.input ?? [])];
  if (roots.length === 0) roots.push(plan?.folder ?? settings.out);
  const effort = createEfforts(given.time ?? DEFAULT_SECONDS, given.runs ?? Infinity);
  const report = await runMinimizeJob({
    plan,
    roots,
    out: given.out,
    artifactPrefix: given.artifactPrefix,
    suppress: settings.suppress,
    effort,
    onNotice: tell,
  });
  printDocument(FORMATS[given.json ? 'json' : 'text'](report));
  return exitStatus(report);
}

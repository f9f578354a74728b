// Keeps a run's warnings up to date while it lasts, and tells the user of each once.
import { UserError } from '../../os/errors.js';
import { listInputs } from '../../os/files.js';
import type { Session } from '../../store/session.js';
import { probeTarget, warnOfInstability, type Probe } from './probe.js';
import { needsProbe, warnOfProgress, type Figures } from './progress.js';
import { warnOfUncoveredCode } from './uncovered.js';
import { listSome, type Warnings } from './warning.js';

/** Reviews come ever more rarely, since each may replay some inputs. */
const REVIEW = { firstSeconds: 3, longestGapSeconds: 300 };
/** The test of stability holds up the campaign's thread, so it runs once early and once at the end. */
const STABILITY_SECONDS = 60;

export interface MonitorOptions {
  session: Session;
  /** The target holds code that cup-fuzz has not compiled itself. */
  hasPrebuiltCode: boolean;
  hasWorkers: boolean;
  onNotice(text: string): void;
  onError(error: unknown): void;
}

export interface Monitor {
  add(warnings: Warnings): void;
  /** Starts a review if one is due. `figures` are those of the whole run. */
  watch(figures: Figures): void;
  /** Makes a last review, if there are figures. Its news is left for the summary to tell. */
  finish(figures?: Figures): Promise<void>;
}

export function startMonitor(options: MonitorOptions): Monitor {
  const { target, folder, state } = options.session;
  const current: Warnings = {};
  const announced = new Set<string>();
  let [isFinishing, hasTestedStability] = [false, false];
  let nextSeconds = 0;
  let work = Promise.resolve();

  function add(warnings: Warnings): void {
    Object.assign(current, warnings);
    state.warnings = Object.values(current).filter((text) => text !== false);
    for (const [topic, text] of Object.entries(warnings)) {
      if (!text || isFinishing || announced.has(topic)) continue;
      announced.add(topic);
      options.onNotice(`Warning: ${text}`);
    }
  }

  function enqueue(task: () => Promise<void>): void {
    work = work.then(task).catch(options.onError);
  }

  function warnOfUnshippedFiles(probe: Probe): Warnings {
    const names = listSome(probe.opened);
    const text = `The target reads ${names}, which the workers do not get. Ship its files with --data.`;
    return names ? { unshipped: text } : {};
  }

  async function review(figures: Figures): Promise<void> {
    const corpus = listInputs(folder.corpora);
    let probe: Probe | undefined;
    if (options.hasWorkers || needsProbe(figures, target))
      probe = await probeTarget(target, corpus, folder.scratch).catch((error: unknown) => {
        // The warnings do without the details if the target cannot be replayed.
        if (error instanceof UserError) return undefined;
        throw error;
      });
    add(warnOfProgress(figures, target, probe));
    if (probe && options.hasWorkers) add(warnOfUnshippedFiles(probe));
    if (!isFinishing && (hasTestedStability || figures.seconds < STABILITY_SECONDS)) return;
    hasTestedStability = true;
    add(await warnOfInstability(target, listInputs(folder.corpora), folder.scratch));
  }

  state.warnings = [];
  if (options.hasPrebuiltCode) enqueue(async () => add(await warnOfUncoveredCode(target)));
  return {
    add,
    watch(figures) {
      if (figures.seconds < Math.max(nextSeconds, REVIEW.firstSeconds)) return;
      nextSeconds = figures.seconds + Math.min(figures.seconds, REVIEW.longestGapSeconds);
      enqueue(() => review(figures));
    },
    async finish(figures) {
      await work;
      isFinishing = true;
      if (figures) await review(figures);
    },
  };
}

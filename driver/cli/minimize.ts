import { accessSync, constants, existsSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { canBeAnalyzed, analyzeFinding } from '../campaign/minimizer-queue.js';
import { listCorpus } from '../corpus/layouts.js';
import { ownRequest, withSession } from '../operations/revisit.js';
import { UserError } from '../os/errors.js';
import { readInput, attemptWrite } from '../os/files.js';
import { withScratch } from '../os/scratch.js';
import { FORMATS } from '../report/formats/index.js';
import { combineReports, emptyReport, type Report } from '../report/report.js';
import { loadSettings, type Plan, type Settings } from '../settings/plans.js';
import { readSequence, sequenceBeside } from '../store/bug-folders.js';
import { findFolders, type Folder } from '../store/folder.js';
import { readReport } from '../store/state.js';
import { obtainTarget, replayCommand } from '../target/request.js';
import { counted } from '../text/numbers.js';
import { newFinding, widenReach, type Finding } from '../triage/bugs/finding.js';
import { suppressor } from '../triage/bugs/suppress.js';
import { analyzeBug, type Effort } from '../triage/minimize/analysis.js';
import { openReplayer, type Replayer } from '../triage/replay/replayer.js';
import { splitOperands } from './operands.js';
import type { Typed } from './options.js';
import { exitStatus, printDocument, tell } from './output.js';
import { stopGently } from './signals.js';

const DEFAULT_SECONDS = 300;

export interface MinimizeRequest extends Typed {
  input?: string[];
}

/** Each bug gets the whole time. Ctrl-C keeps what has been reached. */
function createEfforts(seconds: number): () => Effort {
  let isStopped = false;
  return () => {
    stopGently(() => (isStopped = true));
    const deadline = performance.now() + seconds * 1000;
    return { replays: Infinity, shouldStop: () => isStopped || performance.now() > deadline };
  };
}

async function minimizeCampaign(
  folder: Folder,
  plan: Plan | undefined,
  settings: Settings,
  effort: () => Effort,
): Promise<Report> {
  const suppress = suppressor(settings.suppress);
  const options = { request: plan ?? ownRequest(folder), out: folder.path, suppress };
  return withSession(options, async ({ bugStore, replayer, target, save }) => {
    for (const finding of bugStore.findings.filter(canBeAnalyzed)) {
      const before = readInput(finding.input).length;
      if (
        await analyzeFinding({ bugStore, replayer, timeoutMs: target.timeoutMs }, finding, effort())
      )
        tell(
          `${finding.bug.id}: from ${counted(before, 'byte')} to ${readInput(finding.input).length}`,
        );
      save();
    }
    return { ...readReport(folder), findings: [...bugStore.findings] };
  });
}

async function minimizeFile(
  replayer: Replayer,
  path: string,
  out: string,
  limitMs: number,
  effort: () => Effort,
): Promise<Finding> {
  const sequence = sequenceBeside(path);
  const given = { input: readInput(path), earlier: readSequence(sequence) };
  const first = await replayer.replay(given);
  if (!first.bug)
    throw new UserError(
      `${path} shows no bug: the target ${first.ending}. Name an input that does.`,
    );
  const study = await analyzeBug(replayer, first.bug, given, effort(), limitMs);
  const { input } = study ?? given;
  const { bug, output } = study?.crash ?? first;
  attemptWrite(out, () => writeFileSync(out, input));
  tell(`${out}: from ${counted(given.input.length, 'byte')} to ${input.length}`);
  const finding = newFinding(bug, {
    ...{ output, input: out, sequence, earlierInputs: given.earlier.length },
    ...{ minimizedFrom: given.input.length, influence: study?.influence ?? null },
    reproduces: study?.isSteady === false ? 'sometimes' : 'always',
  });
  for (const other of [first, ...(study?.extremes ?? [])]) widenReach(finding, other.bug);
  return finding;
}

async function minimizeFiles(
  plan: Plan,
  paths: string[],
  named: string | undefined,
  effort: () => Effort,
): Promise<Report> {
  if (named !== undefined && paths.length > 1)
    throw new UserError('--out names one file. Leave it out, and each input gets one beside it.');
  if (named !== undefined && existsSync(named) && realpathSync(named) === realpathSync(paths[0]))
    throw new UserError(`minimize never changes its input. Give --out another name than ${named}.`);
  const outOf = (path: string): string => named ?? `${path}.min`;
  for (const out of paths.map(outOf))
    attemptWrite(out, () => accessSync(`${dirname(out)}/`, constants.W_OK));
  return withScratch(async (scratch) => {
    const target = await obtainTarget(plan, join(scratch, 'target'));
    const replayer = openReplayer({ target, scratch });
    const report = {
      ...emptyReport(plan.name, 'input'),
      execs: paths.length,
      errors: [] as { path: string; message: string }[],
    };
    try {
      for (const path of paths) {
        await minimizeFile(replayer, path, outOf(path), target.timeoutMs, effort).then(
          (finding) => report.findings.push({ ...finding, command: replayCommand(plan) }),
          (error: unknown) => {
            if (paths.length === 1 || !(error instanceof UserError)) throw error;
            report.errors.push({ path, message: error.message });
          },
        );
      }
    } finally {
      await replayer.close();
    }
    return report;
  });
}

export async function minimizeCommand(given: MinimizeRequest): Promise<number> {
  const settings = await loadSettings(given.config);
  const { plan, paths } = await splitOperands(settings, given);
  const roots = [...paths, ...(given.input ?? [])];
  if (roots.length === 0) roots.push(plan?.folder ?? settings.out);
  const effort = createEfforts(given.time ?? DEFAULT_SECONDS);
  const loose = roots.filter((root) => findFolders(root).length === 0);
  const files = loose.flatMap((root) =>
    listCorpus(root, ['failures']).filter((path) => path === root || !path.endsWith('.min')),
  );
  if (loose.length > 0 && (!plan || files.length === 0))
    throw new UserError('Name a campaign folder, or a target and --input FILE.');
  const reports = files.length > 0 ? [await minimizeFiles(plan!, files, given.out, effort)] : [];
  for (const folder of roots.flatMap(findFolders))
    reports.push(await minimizeCampaign(folder, plan, settings, effort));
  const report = combineReports('all', reports);
  printDocument(FORMATS[given.json ? 'json' : 'text'](report));
  return exitStatus(report);
}

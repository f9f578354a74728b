// Minimises crashing inputs: loose files, or the bugs of campaign folders.
import { accessSync, constants, existsSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { canBeAnalyzed, analyzeFinding } from '../campaign/minimizer-queue.js';
import { listCorpus } from '../corpus/layouts.js';
import { UserError } from '../os/errors.js';
import { readInput, attemptWrite } from '../os/files.js';
import { sha1 } from '../os/hash.js';
import { withScratch } from '../os/scratch.js';
import { emptyReport, type Report } from '../report/report.js';
import type { Plan } from '../settings/plans.js';
import { elusiveBugBeside, readSequence, sequenceBeside } from '../store/bug-folders.js';
import { findFolders, type Folder } from '../store/folder.js';
import { withOriginOf } from '../store/origin.js';
import { readReport } from '../store/state.js';
import { replayCommand } from '../target/request.js';
import { counted } from '../text/numbers.js';
import { newFinding, widenReach, type Finding } from '../triage/bugs/finding.js';
import { isUse } from '../triage/bugs/kinds.js';
import type { Suppression } from '../triage/bugs/suppress.js';
import { analyzeBug, type Effort } from '../triage/minimize/analysis.js';
import { replayGiven } from '../triage/replay/allocations.js';
import type { Replayer } from '../triage/replay/replayer.js';
import { concludeReport } from './conclude.js';
import { warnOfSecondBuild, withBuilds, type Builds } from './replay.js';
import { ownRequest, withSession } from './revisit.js';

export interface MinimizeJob {
  /** The target, if one is named. */
  plan?: Plan;
  /** Campaign folders, input files, and folders of those. */
  roots: string[];
  /** The file that gets the result, where there is one input. */
  out?: string;
  /** Without `out`, a result is named as libFuzzer names it, after this prefix. */
  artifactPrefix?: string;
  suppress: Suppression[];
  /** Gives the effort for the next bug. */
  effort(): Effort;
  onNotice(text: string): void;
}

async function minimizeCampaign(folder: Folder, job: MinimizeJob): Promise<Report> {
  const { plan, suppress, effort, onNotice } = job;
  const request = plan ? withOriginOf(folder.path, plan) : ownRequest(folder);
  const options = { request, out: folder.path, suppress };
  return withSession(options, async ({ bugStore, replayer, target, save }) => {
    for (const finding of bugStore.findings.filter(canBeAnalyzed)) {
      if (isUse(finding.bug) && !(await replayer.useFinder())) continue;
      const before = readInput(finding.input).length;
      if (
        await analyzeFinding({ bugStore, replayer, timeoutMs: target.timeoutMs }, finding, effort())
      )
        onNotice(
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
  { effort, onNotice }: MinimizeJob,
): Promise<Finding> {
  const sequence = sequenceBeside(path);
  const given = { input: readInput(path), earlier: readSequence(sequence) };
  const first = await replayGiven(replayer, given, elusiveBugBeside(path));
  if (!first.bug)
    throw new UserError(
      `${path} shows no bug: the target ${first.ending}. Name an input that does.`,
    );
  const analysis = await analyzeBug(replayer, first.bug, given, effort(), limitMs);
  const { input } = analysis ?? given;
  const { bug, output } = analysis?.crash ?? first;
  attemptWrite(out, () => writeFileSync(out, input));
  onNotice(`${out}: from ${counted(given.input.length, 'byte')} to ${input.length}`);
  const finding = newFinding(bug, {
    output,
    input: out,
    sequence,
    earlierInputs: given.earlier.length,
    minimizedFrom: given.input.length,
    influence: analysis?.influence ?? null,
    reproduces: analysis?.isSteady === false ? 'sometimes' : 'always',
  });
  for (const other of [first, ...(analysis?.extremes ?? [])]) widenReach(finding, other.bug);
  return finding;
}

async function minimizeFiles(plan: Plan, paths: string[], job: MinimizeJob): Promise<Report> {
  const named = job.out;
  if (named !== undefined && paths.length > 1)
    throw new UserError('--out names one file. Leave it out, and each input gets one beside it.');
  if (named !== undefined && existsSync(named) && realpathSync(named) === realpathSync(paths[0]))
    throw new UserError(`minimize never changes its input. Give --out another name than ${named}.`);
  const outOf = (path: string): string =>
    named ??
    (job.artifactPrefix === undefined
      ? `${path}.min`
      : `${job.artifactPrefix}minimized-from-${sha1(readInput(path))}`);
  for (const out of paths.map(outOf))
    attemptWrite(out, () => accessSync(`${dirname(out)}/`, constants.W_OK));

  async function minimizeAll(builds: Builds): Promise<Report> {
    const report = {
      ...emptyReport(plan.name, 'input'),
      execs: paths.length,
      errors: [] as { path: string; message: string }[],
    };
    for (const path of paths) {
      await minimizeFile(builds.replayer, path, outOf(path), builds.target.timeoutMs, job).then(
        (finding) => report.findings.push({ ...finding, command: replayCommand(plan) }),
        (error: unknown) => {
          if (paths.length === 1 || !(error instanceof UserError)) throw error;
          report.errors.push({ path, message: error.message });
        },
      );
    }
    return { ...report, warnings: warnOfSecondBuild(builds, paths) };
  }

  return withScratch((scratch) => withBuilds(plan, scratch, minimizeAll));
}

export async function runMinimizeJob(job: MinimizeJob): Promise<Report> {
  const { plan, roots } = job;
  const loose = roots.filter((root) => findFolders(root).length === 0);
  const files = loose.flatMap((root) =>
    listCorpus(root, ['failures']).filter((path) => path === root || !path.endsWith('.min')),
  );
  if (loose.length > 0 && (!plan || files.length === 0))
    throw new UserError('Name a campaign folder, or a target and --input FILE.');
  const reports =
    files.length > 0 ? [await minimizeFiles(withOriginOf(files[0], plan!), files, job)] : [];
  for (const folder of roots.flatMap(findFolders))
    reports.push(await minimizeCampaign(folder, job));
  return concludeReport('all', reports, job.suppress);
}

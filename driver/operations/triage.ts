// Triage of campaign folders, of other fuzzers' crashes and of saved logs, for the command and the
// API.
import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { listCorpus } from '../corpus/layouts.js';
import { UserError } from '../os/errors.js';
import { sha1 } from '../os/hash.js';
import { withScratch } from '../os/scratch.js';
import { emptyReport, type Report } from '../report/report.js';
import type { Plan, Settings } from '../settings/plans.js';
import { isInBugFolder } from '../store/bug-folders.js';
import { findFolders } from '../store/folder.js';
import { counted } from '../text/numbers.js';
import { isLogFile, bucketLogs } from '../triage/logs.js';
import { concludeReport } from './conclude.js';
import { importCrashes } from './import.js';
import { withBuilds } from './replay.js';
import { revisit, withSession } from './revisit.js';

export interface TriageJob {
  paths: string[];
  /** The target, if one is named. */
  plan?: Plan;
  settings: Pick<Settings, 'out' | 'suppress'>;
  /** The campaign folder that gets the bugs of loose inputs. */
  out?: string;
  recheck?: boolean;
  onNotice(text: string): void;
  onProgress?(done: number, total: number): void;
}

async function triageLogs({ plan }: TriageJob, paths: string[], name: string): Promise<Report> {
  const { buckets, errors, withoutSymbols } = plan
    ? await withScratch((scratch) =>
        withBuilds(plan, scratch, ({ target, second }) =>
          bucketLogs(
            paths,
            async (log) => (log.uninitialized && (await second?.obtain())) ?? target,
          ),
        ),
      )
    : await bucketLogs(paths);
  const findings = buckets.map(({ finding }) => finding);
  const warning =
    `The binary of ${counted(withoutSymbols, 'log')} was not found, so frames are bare addresses, ` +
    'and one bug may have several ids. Name the binary after the logs.';
  const warnings = withoutSymbols > 0 ? [warning] : [];
  return { ...emptyReport(name, 'log'), execs: paths.length, findings, errors, warnings };
}

function triageInputs(
  job: TriageJob,
  roots: string[],
  paths: string[],
  name: string,
): Promise<Report> {
  const { plan, settings, onProgress } = job;
  // The same command finds the same folder again, and so can tell what has been fixed since.
  const key = sha1(Buffer.from([...roots, ...plan!.operands].map((it) => resolve(it)).join('\0')));
  const out = job.out ?? join(settings.out, 'triage', `${plan!.name}-${key.slice(0, 8)}`);
  return withSession({ request: plan!, out, suppress: settings.suppress }, (session) =>
    importCrashes(session, paths, { name, onProgress, minimize: plan!.minimize }),
  );
}

async function triageFiles(job: TriageJob, roots: string[]): Promise<Report[]> {
  const files = roots
    .flatMap((root) => listCorpus(root, ['failures']))
    .filter(
      (path) => !isInBugFolder(path) || basename(path) === (job.plan ? 'input' : 'log.jsonl'),
    );
  const logs = new Set(files.filter((path) => path.endsWith('.jsonl') || isLogFile(path)));
  const name = basename(resolve(roots[0]));
  if (!job.plan) {
    if (logs.size > 0) return [await triageLogs(job, files, name)];
    throw new UserError(
      `${roots[0]} is not a campaign folder, and holds no crash log. For another fuzzer's crashes, ` +
        "name the target's sources or binary as well.",
    );
  }
  const inputs = files.filter((path) => !logs.has(path));
  const reports = logs.size > 0 ? [await triageLogs(job, [...logs], 'logs')] : [];
  if (inputs.length > 0) reports.push(await triageInputs(job, roots, inputs, name));
  return reports.length > 0 ? reports : [emptyReport(name, 'input')];
}

export async function runTriageJob(job: TriageJob): Promise<Report> {
  const { paths, plan, recheck, onNotice } = job;
  const missing = paths.find((path) => !existsSync(path));
  if (missing) throw new UserError(`${missing} is not a campaign folder: there is no such path.`);
  const folders = paths.flatMap(findFolders);
  if (plan && folders.length > 1)
    throw new UserError(
      `${paths[0]} holds several campaigns, and there is one target. Name its own.`,
    );
  const { suppress } = job.settings;
  const reports: Report[] = [];
  for (const folder of folders)
    reports.push(await revisit(folder, { request: plan, recheck, suppress, onNotice }));
  const loose = paths.filter((path) => findFolders(path).length === 0);
  if (loose.length > 0) reports.push(...(await triageFiles(job, loose)));
  return concludeReport(basename(resolve(paths[0])), reports, suppress);
}

// Fuzzing, as the command and the API share it.
import { randomInt } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Campaign, CampaignOptions } from '../campaign/campaign.js';
import type { Source } from '../campaign/source.js';
import { fuzzInTurns, withCampaigns } from '../campaign/turns.js';
import type { ClusterAddress } from '../cluster/address.js';
import { listCorpus } from '../corpus/layouts.js';
import { unpackZip } from '../corpus/zip.js';
import { readDictionary } from '../fuzz/mutators/dictionary.js';
import { UserError } from '../os/errors.js';
import { attemptWrite, removeTree } from '../os/files.js';
import { combineReports, joinsGroup, type Report } from '../report/report.js';
import { findCompanions } from '../settings/oss-fuzz.js';
import type { Plan } from '../settings/plans.js';
import { pickSwitches } from '../target/options.js';
import { findFuzzingBinary } from '../target/request.js';
import { checkMsanBinary } from '../target/second-build.js';
import { isLive, type Finding } from '../triage/bugs/finding.js';
import type { Suppression } from '../triage/bugs/suppress.js';

export interface FuzzJob {
  /** The first one's limits on time and runs, and its seed, hold for all. */
  plans: Plan[];
  suppress: Suppression[];
  cluster?: ClusterAddress;
  signal: AbortSignal;
  /** All targets are built, and their bugs rechecked. */
  onStart?(campaigns: Campaign[], seed: number): void;
  onTick?(campaigns: Campaign[]): void;
  /** A bug is new or back again, and not suppressed. */
  onBug?(finding: Finding, joinsGroup: boolean): void;
  onNotice?(text: string): void;
}

export interface FuzzResult {
  report: Report;
  seed: number;
  campaigns: Campaign[];
}

/** The cluster's code, and Redis's libraries with it, load only for a run that uses them. */
function clusterSource(cluster: ClusterAddress): Source {
  return async (work, results) =>
    (await import('../cluster/coordinator.js')).coordinate(cluster, work, results);
}

/** `unpack` gives the paths of the seeds in an archive. */
async function fuzzPlans(job: FuzzJob, unpack: (archive: string) => string[]): Promise<FuzzResult> {
  const { plans, signal, cluster } = job;
  const { time, runs, jobs, stopOnCrash, seed = randomInt(2 ** 32) } = plans[0];
  if (jobs === 0 && !cluster)
    throw new UserError(
      'Nothing would fuzz. Give --jobs from 1 to the number of cores, or --cluster.',
    );
  const sources = cluster ? [clusterSource(cluster)] : [];
  let running: Campaign[] = [];

  // Every mistake in the plans is found before the slow steps, and before any writing.
  const options = plans.map((plan): CampaignOptions => {
    const binary = findFuzzingBinary(plan);
    checkMsanBinary(plan);
    const beside = binary ? findCompanions(binary) : { notices: [] };
    const target = plans.length > 1 ? plan.name : undefined;
    const warnings: string[] = [];
    const onNotice = (text: string): void => job.onNotice?.(target ? `${target}: ${text}` : text);
    beside.notices.forEach(onNotice);
    const dictionaries = [...plan.dict, ...(beside.dictionary ? [beside.dictionary] : [])];
    const dictionary = dictionaries.flatMap((name) =>
      readDictionary(name, (it) => warnings.push(it)),
    );
    return {
      request: plan,
      out: plan.folder,
      suppress: job.suppress,
      signal,
      sources,
      jobs,
      stopOnCrash,
      minimize: plan.minimize,
      blockers: plan.blockers,
      switches: pickSwitches('loop', plan),
      maxLength: plan.maxLen,
      seedPaths: [
        ...plan.corpus.flatMap((path) => listCorpus(path)),
        ...(beside.seedArchive ? unpack(beside.seedArchive) : []),
      ],
      dictionary,
      warnings,
      onBug(finding, all) {
        if (finding.suppressed === undefined)
          job.onBug?.({ ...finding, target }, joinsGroup(finding, all));
      },
      onTick: () => job.onTick?.(running),
      onNotice,
    };
  });

  return withCampaigns(options, async (campaigns) => {
    running = campaigns;
    job.onStart?.(campaigns, seed);
    const limits = { runs: runs ?? Infinity, seconds: time ?? Infinity };
    await fuzzInTurns(campaigns, { ...limits, seed, stopOnCrash, signal });
    const reports = campaigns.map((campaign) => campaign.status());
    const report = combineReports(`${plans.length} targets`, reports);
    // Such a run has no result at all, and must not be read as one without bugs.
    if (!report.findings.some(isLive) && report.untested?.length === plans.length)
      throw new UserError(report.untested.join('\n'));
    return { report, seed, campaigns };
  });
}

export async function runFuzzJob(job: FuzzJob): Promise<FuzzResult> {
  const folders: string[] = [];
  try {
    return await fuzzPlans(job, (archive) => {
      const folder = attemptWrite(tmpdir(), () => mkdtempSync(join(tmpdir(), 'cup-seeds-')));
      folders.push(folder);
      return unpackZip(archive, folder);
    });
  } finally {
    folders.forEach(removeTree);
  }
}

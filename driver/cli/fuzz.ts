import type { Command } from 'commander';
import { join } from 'node:path';
import type { Campaign } from '../campaign/campaign.js';
import { findCluster } from '../cluster/address.js';
import { runFuzzJob } from '../operations/fuzz.js';
import { UserError } from '../os/errors.js';
import { reportToJson } from '../report/formats/json.js';
import { renderBlockers } from '../report/blockers.js';
import { renderSection } from '../report/formats/text.js';
import { hitsOf, liveSections } from '../report/report.js';
import { countBugs, describeOthers, describeRest, summarizeBug } from '../report/words.js';
import { loadSettings, makePlans, type Plan } from '../settings/plans.js';
import { optionsIn } from '../target/options.js';
import { printable } from '../text/escape.js';
import { counted } from '../text/numbers.js';
import { isLive } from '../triage/bugs/finding.js';
import { isUse } from '../triage/bugs/kinds.js';
import { openArtifactExport, openCorpusExport, type ArtifactOptions } from './exports.js';
import { takeInputOperands } from './operands.js';
import { addFlags, type Typed } from './options.js';
import { exitStatus, print, printJson, tell } from './output.js';
import { describeStatus } from './screen.js';
import { stopGently } from './signals.js';
import { createWatcher } from './watcher.js';

const INPUT_MODES = {
  harness: 'through LLVMFuzzerTestOneInput',
  stdin: 'on standard input',
  file: 'through the @@ file',
};

interface FuzzRequest extends Typed, ArtifactOptions {
  cluster?: string | true;
}

const FUZZING_ONLY = [
  ...optionsIn('loop', 'run').map(({ name }) => name),
  ...['cluster', 'out', 'artifactPrefix', 'artifactPath'],
];
const HARNESS_ONLY = ['detectLeaks', 'detectExit'];

function tellIgnored(names: string[], reason: string): void {
  const flags = names.map((name) => `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`);
  if (flags.length > 0) tell(`Ignoring ${flags.join(', ')}: ${reason}.`);
}

export function addFuzzOptions(command: Command): Command {
  return addFlags(command, optionsIn('loop', 'run'))
    .option('--cluster [url]', 'share the work with workers, through Redis (default: $CUP_CLUSTER)')
    .option('--out <dir>', 'campaign folder (default: cup-out/<target>)')
    .option('--artifact-prefix <prefix>', "also save each bug's input as PREFIXcrash-<SHA-1>")
    .option('--artifact-path <file>', "also save the first bug's input there");
}

function announce(plans: Plan[], campaigns: Campaign[], seed: number): void {
  const { time, runs, stopOnCrash, jobs } = plans[0];
  const isEndless = time === undefined && runs === undefined && !stopOnCrash;
  campaigns.forEach(({ target, rechecked, status }, index) => {
    const { name, execs, corpusSize, findings } = status();
    if (execs > 0)
      tell(
        `Resuming ${name} after ${counted(execs, 'exec')}, with ${counted(corpusSize, 'input')}.`,
      );
    if (rechecked > 0)
      tell(`The target has changed, so its bugs were replayed: ${countBugs(findings)}.`);
    tell(
      `Fuzzing ${plans[index].operands[0]} ${INPUT_MODES[target.inputMode]}` +
        `${target.pty ? ', in a terminal' : ''}, with seed ${seed} and ${counted(jobs, 'job')}` +
        `${isEndless ? ', until Ctrl-C' : ''}.`,
    );
  });
}

/** The report has the rest. */
const BLOCKERS_IN_SUMMARY = 3;

function printSummary(campaign: Campaign, showsName: boolean): void {
  const status = campaign.status();
  const done = showsName ? `${status.name}, in` : 'Done in';
  print(`${done} ${status.elapsedSeconds.toFixed(1)} s: ${describeStatus(status)}.`);
  const resting = status.findings.filter((it) => !isLive(it)).map((lead) => ({ lead, others: [] }));
  for (const section of [...liveSections(status.findings), ...resting]) {
    const { lead: finding, others } = section;
    const wasHit = [finding, ...others].some(campaign.wasHit);
    const notes = [
      counted(hitsOf(section), 'hit'),
      others.length > 0 && describeOthers(section),
      isLive(finding) ? !wasHit && 'all in earlier runs' : describeRest(finding),
      finding.status === 'back' && 'back again',
      finding.reproduces === 'never' && 'does not reproduce',
    ].filter(Boolean);
    print(printable(`  ${finding.bug.id}  ${summarizeBug(finding.bug)} (${notes.join(', ')})`));
  }
  if (status.blockers?.length) print(renderBlockers(status.blockers.slice(0, BLOCKERS_IN_SUMMARY)));
  for (const warning of status.warnings) print(`Warning: ${warning}`);
  print(`The report is ${printable(join(campaign.folder.path, 'report.html'))}`);
}

export async function fuzzCommand(given: FuzzRequest): Promise<number> {
  const settings = await loadSettings(given.config);
  const all = (await makePlans(settings, given, given.out)).map(takeInputOperands);
  const [{ folders, files }] = all;
  // As in libFuzzer, files in place of folders are replayed.
  if (files.length > 0) {
    const unused = FUZZING_ONLY.filter((name) => name in given);
    tellIgnored(unused, `${files[0]} is a file, so it is replayed once and not fuzzed`);
    return (await import('./run.js')).runCommand(given);
  }
  if (all.length > 1 && folders.length > 0)
    throw new UserError(`${folders[0]} would get the finds of several targets. Use --corpus.`);
  const plans = all.map(({ request }) => ({ ...request, corpus: [...folders, ...request.corpus] }));
  const cluster = given.cluster === undefined ? undefined : findCluster(given.cluster);
  const exportCorpus = openCorpusExport(folders[0]);
  const exportArtifact = openArtifactExport(given);
  const controller = new AbortController();
  let watch: ReturnType<typeof createWatcher>;

  const { report, seed, campaigns } = await runFuzzJob({
    plans,
    cluster,
    suppress: settings.suppress,
    signal: controller.signal,
    onStart(campaigns, seed) {
      stopGently(() => controller.abort());
      watch = createWatcher(plans[0].time, () => exportCorpus(campaigns[0].folder.corpora));
      announce(plans, campaigns, seed);
      if (campaigns.every(({ target }) => target.inputMode !== 'harness' && !target.detectLeaks)) {
        const asked = Object.entries(given).filter(([, value]) => value === true);
        const unused = HARNESS_ONLY.filter((name) => asked.some(([typed]) => typed === name));
        tellIgnored(unused, 'only a harness is checked for that, and this is a `main` program');
      }
    },
    onTick: (campaigns) => watch(campaigns.map((campaign) => campaign.status())),
    onBug(finding, joinsGroup) {
      const place = isUse(finding.bug) ? 'use of the same memory' : 'at a known line';
      const brief = `One more ${place}: ${printable(summarizeBug(finding.bug))}`;
      (given.json ? tell : print)(
        joinsGroup ? brief : `\n${renderSection({ lead: finding, others: [] })}`,
      );
      exportArtifact(finding);
    },
    onNotice: tell,
  });
  exportCorpus(campaigns[0].folder.corpora);
  for (const campaign of campaigns) {
    campaign.status().findings.filter(isLive).filter(campaign.wasHit).forEach(exportArtifact);
    if (!given.json) printSummary(campaign, campaigns.length > 1);
  }
  if (given.json) {
    for (const warning of report.warnings) tell(`Warning: ${warning}`);
    printJson(reportToJson(report, seed));
  }
  for (const cause of report.untested ?? []) tell(`cup-fuzz: ${cause}`);
  return exitStatus(report);
}

import type { Command } from 'commander';
import { randomInt } from 'node:crypto';
import { runCampaign, type Status } from '../campaign/campaign.js';
import { closeFolder, openFolder, reportFinding, type Folder } from '../campaign/folder.js';
import { listCorpus } from '../corpus/layouts.js';
import { readDictionary } from '../fuzz/dictionary.js';
import { MAX_INPUT_BYTES } from '../fuzz/protocol.js';
import type { Target } from '../fuzz/target.js';
import { summarizeBug } from '../triage/index.js';
import { openArtifactExport, openCorpusExport, type ArtifactOptions } from './exports.js';
import { takeInputOperands } from './operands.js';
import { counted, exitStatus, print, printJson, tell } from './output.js';
import { runCommand } from './run.js';
import { buildSources, defaultFolder, describeTarget, findFuzzingBinary } from './target.js';
import { replayCommand, type TargetRequest } from './target.js';
import { collect, integerBetween, parseDuration } from './values.js';

const MAX_JOBS = 1024;
const MAX_STATUS_GAP_SECONDS = 60;
/** npm passes on a Ctrl-C that the terminal has already delivered. */
const REPEATED_SIGNAL_MS = 500;
const INPUT_MODES = {
  harness: 'through LLVMFuzzerTestOneInput',
  stdin: 'on standard input',
  file: 'through the @@ file',
};

export interface FuzzRequest extends TargetRequest, ArtifactOptions {
  time?: number;
  runs?: number;
  seed?: number;
  jobs: number;
  out?: string;
  corpus?: string[];
  dict?: string[];
  maxLen?: number;
  stopOnCrash?: boolean;
  boundsGuidance: boolean;
  json?: boolean;
}

export function addFuzzOptions(command: Command): Command {
  return command
    .option('--time <time>', 'stop after this long: seconds, or 15m, 8h', parseDuration)
    .option('--runs <n>', 'stop after this many executions', integerBetween(0))
    .option('--stop-on-crash', 'stop at the first bug')
    .option('--no-bounds-guidance', "do not keep inputs for coming closer to an object's edge")
    .option('--seed <n>', 'seed of the mutations (default: random)', integerBetween(0))
    .option('--jobs <n>', 'how many loops run side by side', integerBetween(1, MAX_JOBS), 1)
    .option('--out <dir>', 'campaign folder (default: cup-out/<target>)')
    .option('--corpus <dir>', 'seed inputs, only read; may be repeated', collect)
    .option('--dict <file>', "libFuzzer's or AFL++'s dictionary; may be repeated", collect)
    .option('--artifact-prefix <prefix>', "also save each bug's input as PREFIXcrash-<SHA-1>")
    .option('--artifact-path <file>', "also save the first bug's input there")
    .option(
      '--max-len <bytes>',
      'longest input (default: 4096, or the longest seed)',
      integerBetween(1, MAX_INPUT_BYTES),
    );
}

/** The first signal asks for an orderly end. A later one does not wait for it. */
function stopOnSignals(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => {
      firstAt ??= performance.now();
      if (performance.now() - firstAt > REPEATED_SIGNAL_MS) process.exit(2);
      controller.abort();
    });
  }
  return controller.signal;
}

function describeStatus(status: Status): string {
  return [
    `${counted(status.execs, 'exec')} (${status.execsPerSecond.toLocaleString('en-US')}/s)`,
    counted(status.edges, 'edge'),
    `${counted(status.corpusSize, 'input')} in the corpus`,
    counted(status.findings.length, 'bug'),
  ].join(', ');
}

/** Lines come often at first, and then ever more rarely, so that a night's log stays short. */
function createStatusPrinter(withEachLine: () => void): (status: Status) => void {
  let nextSeconds = 1;
  return (status) => {
    if (status.elapsedSeconds < nextSeconds) return;
    nextSeconds = status.elapsedSeconds + Math.min(status.elapsedSeconds, MAX_STATUS_GAP_SECONDS);
    tell(`[${Math.round(status.elapsedSeconds)} s] ${describeStatus(status)}`);
    withEachLine();
  };
}

function printSummary(status: Status, folder: Folder): void {
  print(`Done in ${status.elapsedSeconds.toFixed(1)} s: ${describeStatus(status)}.`);
  for (const { bug, hits } of status.findings) {
    const note = status.hitIds.has(bug.id) ? '' : ', all in earlier runs';
    print(`  ${bug.id}  ${summarizeBug(bug)} (${counted(hits, 'hit')}${note})`);
  }
  tell(`The corpus and the bugs are in ${folder.path}`);
}

function announce(request: FuzzRequest, { inputMode, pty }: Target, seed: number): void {
  const endless = request.time === undefined && request.runs === undefined && !request.stopOnCrash;
  tell(
    `Fuzzing ${request.operands[0]} ${INPUT_MODES[inputMode]}${pty ? ', in a terminal' : ''}, with seed ${seed} and ` +
      `${counted(request.jobs, 'job')}${endless ? ', until Ctrl-C' : ''}.`,
  );
}

export async function fuzzCommand(given: FuzzRequest): Promise<number> {
  const { request, folders, files } = takeInputOperands(given);
  // As libFuzzer does.
  if (files.length > 0) return runCommand(given);
  // Whatever can be wrong with the command is found before the slow steps, and before any writing.
  const prebuilt = findFuzzingBinary(request);
  const seedPaths = [...folders, ...(request.corpus ?? [])].flatMap((path) => listCorpus(path));
  const dictionary = (request.dict ?? []).flatMap(readDictionary);
  const exportCorpus = openCorpusExport(folders[0]);
  const exportArtifact = openArtifactExport(request);
  const folder = openFolder(request.out ?? defaultFolder(request));
  const printStatus = createStatusPrinter(() => exportCorpus(folder.corpora));
  try {
    const target = describeTarget(
      request,
      prebuilt ?? (await buildSources(request, folder.binary)),
    );
    const seed = request.seed ?? randomInt(2 ** 32);
    const signal = stopOnSignals();
    announce(request, target, seed);
    const status = await runCampaign({
      ...{ target, folder, seed, seedPaths, dictionary, signal },
      jobs: request.jobs,
      runs: request.runs ?? Infinity,
      seconds: request.time ?? Infinity,
      maxLength: request.maxLen,
      boundsGuidance: request.boundsGuidance,
      stopOnCrash: request.stopOnCrash ?? false,
      command: replayCommand(request),
      onNewBug(finding) {
        (request.json ? tell : print)(`\n${reportFinding(finding)}`);
        exportArtifact(finding);
      },
      onStatus: printStatus,
    });
    exportCorpus(folder.corpora);
    status.findings.filter(({ bug }) => status.hitIds.has(bug.id)).forEach(exportArtifact);
    if (request.json) printJson(status, { seed });
    else printSummary(status, folder);
    return exitStatus(status);
  } finally {
    closeFolder(folder);
  }
}

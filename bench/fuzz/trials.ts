// Runs trials side by side, one a core, and records each as it ends.
import { appendFileSync, copyFileSync, existsSync, mkdirSync, mkdtempSync } from 'node:fs';
import { readFileSync, readdirSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { Build } from './builds.js';
import { countEdges, describeCorpus, keepCorpus, type CorpusFigures } from './corpus.js';
import type { Job, Place, Work } from './fuzzers/fuzzer.js';
import { FUZZERS, type FuzzerName } from './fuzzers/table.js';

export interface Trial extends Job {
  section: string;
  fuzzer: FuzzerName;
  /** The table's column. */
  variant: string;
  countsEdges?: boolean;
  /** The seconds after which the edges are also counted. */
  checkpoints?: number[];
}

export interface Outcome extends Work, CorpusFigures {
  /** Tells this trial from all others. */
  title: string;
  target: string;
  variant: string;
  edges?: number;
  /** The edges at each of the trial's checkpoints. */
  curve: number[];
}

/** The cores that this process may use, so that `taskset` can confine the whole benchmark. */
export function allowedCores(): string[] {
  const [, list] = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync('/proc/self/status', 'utf8'))!;
  return list.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => String(first + index));
  });
}

export function buildsOf(trial: Trial): Build[] {
  const builds = FUZZERS[trial.fuzzer].buildsOf(trial);
  return trial.countsEdges ? [...builds, 'neutral'] : builds;
}

function titleOf({ section, subject, variant, seed, seconds }: Trial): string {
  return `${section}, ${subject.name}, ${variant}, seed ${seed}, ${seconds} s`;
}

/** AFL++ can leave a target behind, in a session of its own. Its folder gives it away. */
function endStragglers(folder: string): void {
  const own = realpathSync(folder);
  for (const pid of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    try {
      const isTarget = readlinkSync(`/proc/${pid}/exe`).endsWith('/target');
      if (isTarget && readlinkSync(`/proc/${pid}/cwd`) === own)
        process.kill(Number(pid), 'SIGKILL');
    } catch {
      // It has ended, or is another user's.
    }
  }
}

async function measure(trial: Trial, place: Place): Promise<Outcome> {
  const { subject, variant, checkpoints = [] } = trial;
  const fuzzer = FUZZERS[trial.fuzzer];
  const kept = (name: string | number): string => join(place.folder, `kept-${name}`);
  const keep = (name: string | number): void =>
    keepCorpus(fuzzer.corpusIn(place.folder), kept(name));
  const timers = checkpoints.map((seconds) => setTimeout(keep, 1000 * seconds, seconds));
  const work = await fuzzer.run(trial, place).finally(() => timers.forEach(clearTimeout));
  keep('last');
  const curve: number[] = [];
  for (const seconds of checkpoints) curve.push(await countEdges(subject, place, kept(seconds)));
  return {
    title: titleOf(trial),
    target: subject.name,
    variant,
    ...work,
    ...describeCorpus(kept('last')),
    edges: trial.countsEdges ? await countEdges(subject, place, kept('last')) : undefined,
    curve,
  };
}

async function runTrial(trial: Trial, cores: string): Promise<Outcome> {
  const folder = mkdtempSync(join(tmpdir(), 'cup-bench-'));
  try {
    mkdirSync(join(folder, 'seeds'));
    for (const path of trial.subject.seeds)
      copyFileSync(path, join(folder, 'seeds', basename(path)));
    return await measure(trial, { cores, folder });
  } finally {
    endStragglers(folder);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

function describe({ execs, seconds, wallSeconds, edges, corpusSize, failures }: Outcome): string {
  const speed = Math.round(execs / seconds).toLocaleString('en-US');
  return [
    `${speed}/s for ${seconds.toFixed(1)} of ${wallSeconds.toFixed(1)} s`,
    ...(edges === undefined ? [] : [`${edges} edges`]),
    `${corpusSize} inputs, ${failures} failures`,
  ].join(', ');
}

function readOutcomes(log: string): Map<string, Outcome> {
  const lines = existsSync(log) ? readFileSync(log, 'utf8').split('\n').filter(Boolean) : [];
  const outcomes = lines.map((line): Outcome => JSON.parse(line));
  return new Map(outcomes.map((outcome) => [outcome.title, outcome]));
}

/**
 * Each lane is a list of cores. A trial that the log already has is not run again. One that fails
 * is reported, and left out of the log and the outcomes.
 */
export async function runTrials(trials: Trial[], lanes: string[], log: string): Promise<Outcome[]> {
  const outcomes = readOutcomes(log);
  const waiting = trials.filter((trial) => !outcomes.has(titleOf(trial)));
  const runLane = async (cores: string): Promise<void> => {
    for (let trial = waiting.shift(); trial; trial = waiting.shift()) {
      try {
        const outcome = await runTrial(trial, cores);
        outcomes.set(outcome.title, outcome);
        appendFileSync(log, `${JSON.stringify(outcome)}\n`);
        console.error(`${outcome.title}: ${describe(outcome)}`);
      } catch (error) {
        console.error(`${titleOf(trial)}: FAILED: ${error}`);
        process.exitCode = 1;
      }
    }
  };
  await Promise.all(lanes.map(runLane));
  return trials.flatMap((trial) => outcomes.get(titleOf(trial)) ?? []);
}

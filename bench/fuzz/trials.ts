// Runs trials side by side, one a core, and records each as it ends.
import { execa } from 'execa';
import { appendFileSync, copyFileSync, mkdirSync, mkdtempSync } from 'node:fs';
import { readFileSync, readdirSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { binaryOf, type Build } from './builds.js';
import { FUZZERS, aflBuildsOf, type Fuzzer, type Job, type Work } from './fuzzers.js';
import { filesIn } from './targets.js';

export interface Trial extends Job {
  section: string;
  fuzzer: Fuzzer;
  /** The table's column. */
  variant: string;
  countsEdges?: boolean;
}

export interface Outcome extends Omit<Work, 'corpus'> {
  section: string;
  target: string;
  variant: string;
  seed: number;
  corpusSize: number;
  edges?: number;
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
  const builds = trial.fuzzer === 'AFL++' ? aflBuildsOf(trial) : [trial.fuzzer];
  return trial.countsEdges ? [...builds, 'neutral'] : builds;
}

async function countEdges({ subject }: Trial, cores: string, corpus: string): Promise<number> {
  const inputs = [...subject.seeds, ...filesIn(corpus).map((path) => basename(path))];
  const command = ['-c', cores, await binaryOf(subject, 'neutral'), ...inputs];
  return Number((await execa('taskset', command, { cwd: corpus })).stdout);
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

async function runTrial(trial: Trial, cores: string): Promise<Outcome> {
  const { section, subject, variant, seed } = trial;
  const folder = mkdtempSync(join(tmpdir(), 'cup-bench-'));
  try {
    mkdirSync(join(folder, 'seeds'));
    for (const path of subject.seeds) copyFileSync(path, join(folder, 'seeds', basename(path)));
    const { corpus, ...work } = await FUZZERS[trial.fuzzer](trial, { cores, folder });
    const edges = trial.countsEdges ? await countEdges(trial, cores, corpus) : undefined;
    const corpusSize = filesIn(corpus).length;
    return { section, target: subject.name, variant, seed, ...work, corpusSize, edges };
  } finally {
    endStragglers(folder);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

function describe({ execs, seconds, edges, corpusSize, failures }: Outcome): string {
  return [
    `${Math.round(execs / seconds).toLocaleString('en-US')}/s for ${seconds.toFixed(1)} s`,
    ...(edges === undefined ? [] : [`${edges} edges`]),
    `${corpusSize} inputs, ${failures} failures`,
  ].join(', ');
}

/** Each lane is a list of cores. A trial that fails is recorded, and left out of the outcomes. */
export async function runTrials(trials: Trial[], lanes: string[], log: string): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  const waiting = [...trials];
  const runLane = async (cores: string): Promise<void> => {
    for (let trial = waiting.shift(); trial; trial = waiting.shift()) {
      const title = `${trial.section}, ${trial.subject.name}, ${trial.variant}, seed ${trial.seed}`;
      try {
        const outcome = await runTrial(trial, cores);
        outcomes.push(outcome);
        appendFileSync(log, `${JSON.stringify(outcome)}\n`);
        console.error(`${title}: ${describe(outcome)}`);
      } catch (error) {
        appendFileSync(log, `${JSON.stringify({ failed: title, error: String(error) })}\n`);
        console.error(`${title}: FAILED: ${error}`);
        process.exitCode = 1;
      }
    }
  };
  await Promise.all(lanes.map(runLane));
  return outcomes;
}

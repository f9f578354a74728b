// campaign.json: the counters and the history of all runs, and how the target was last built.
import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { z } from 'zod';
import { listInputs } from '../os/files.js';
import { CHECK_STATUSES, type Moment, type Report } from '../report/report.js';
import { requestSchema } from '../target/request.js';
import { readFindings } from './bug-folders.js';
import { readRecord, serialize, writeAtomically, type Folder } from './folder.js';

const MOST_MOMENTS = 256;

const buildSchema = z.object({
  request: requestSchema,
  /** Where the command ran, and where the campaign's folder then was. */
  directory: z.string(),
  folder: z.string(),
  /** The SHA-256 of the binary, and by path of each file that it was made from. */
  binary: z.string(),
  files: z.record(z.string(), z.string()),
  /** A hash of the second build in which the uses of uninitialised memory were last rechecked. */
  second: z.string().optional(),
  /** The shared libraries that it had loaded when a run last began, each with its build ID. */
  modules: z.array(z.object({ name: z.string(), path: z.string(), id: z.string() })).optional(),
});

const workerSchema = z.object({
  name: z.string(),
  jobs: z.number(),
  execsPerSecond: z.number(),
  silentSeconds: z.number(),
});

const placeSchema = z.object({
  file: z.string(),
  line: z.int(),
  function: z.string(),
  source: z.string().nullable(),
});
const blockerSchema = z.object({
  branch: placeSchema,
  leadsTo: placeSchema,
  lines: z.int(),
  functions: z.int(),
});

const stateSchema = z.object({
  execs: z.number(),
  seconds: z.number(),
  /** These three describe the latest run. */
  edges: z.number(),
  execsPerSecond: z.number().default(0),
  warnings: z.array(z.string()).default([]),
  /** Why no input has finished in any run, for as long as that is so. */
  untested: z.string().optional(),
  /** Where the latest run was stuck when it ended. */
  blockers: z.array(blockerSchema).optional(),
  /** What became of the latest run's second build, if it had one. */
  uninitialized: z.object({ status: z.enum(CHECK_STATUSES), execs: z.number() }).optional(),
  /** The fuzzing time at which the corpus last grew. */
  lastFindSeconds: z.number().default(0),
  history: z
    .array(z.object({ seconds: z.number(), execs: z.number(), edges: z.number() }))
    .default([]),
  build: buildSchema.nullable().default(null),
  /** The campaign's name in a cluster, and the workers that it has while it runs. */
  clusterId: z.string().optional(),
  workers: z.array(workerSchema).optional(),
});

export type Build = z.output<typeof buildSchema>;
export type WorkerStatus = z.output<typeof workerSchema>;
export type State = z.output<typeof stateSchema>;

export function readState(folder: Folder): State {
  if (existsSync(folder.state)) return readRecord(folder.state, stateSchema);
  return stateSchema.parse({ execs: 0, seconds: 0, edges: 0 });
}

export function saveState(folder: Folder, state: State): void {
  writeAtomically(folder, folder.state, serialize(state));
}

/** The history ends at the present, and its earlier moments thin out evenly as it grows. */
export function extendHistory(history: Moment[], now: Moment): Moment[] {
  const gap = now.seconds / MOST_MOMENTS;
  const kept: Moment[] = [];
  for (const moment of history) {
    const isApart = moment.seconds - (kept.at(-1)?.seconds ?? -Infinity) >= gap;
    if (isApart && moment.seconds < now.seconds) kept.push(moment);
  }
  return [...kept, now];
}

/** Reads the report over all runs. This is safe while the campaign runs. */
export function readReport(folder: Folder): Report {
  const state = readState(folder);
  const { execs, seconds, edges, history, warnings, untested, blockers, uninitialized } = state;
  return {
    name: basename(folder.path),
    unit: 'exec',
    execs,
    edges,
    history,
    warnings,
    blockers,
    uninitialized,
    untested: untested === undefined ? [] : [untested],
    execsPerSecond: seconds > 0 ? Math.round(execs / seconds) : 0,
    corpusSize: existsSync(folder.corpora) ? listInputs(folder.corpora).length : 0,
    elapsedSeconds: Number(seconds.toFixed(3)),
    findings: readFindings(folder),
  };
}

// The campaign folder, as docs/fuzzing.md describes it. Everything is written in the scratch folder
// and renamed into place, so a reader, or a later run, never sees half a file.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { UserError } from '../errors.js';
import { renderReport, type Bug } from '../triage/index.js';
import { attempt, attemptRead } from './files.js';

export const FOLDER_FORMAT = 1;

const totalsSchema = z.object({ execs: z.number(), seconds: z.number(), edges: z.number() });
const findingSchema = z.object({
  hits: z.number(),
  firstSeenSeconds: z.number(),
  command: z.array(z.string()),
  output: z.string(),
  bug: z.looseObject({ id: z.string(), kind: z.string(), stack: z.array(z.unknown()) }),
});

/** Over all runs of the campaign, except `edges`, which is the last run's. */
export type Totals = z.infer<typeof totalsSchema>;

/** A bug, and what is known of its occurrences. */
export interface Finding {
  bug: Bug;
  /** The end of what the target wrote to standard error. */
  output: string;
  /** The path of an input that triggers it. */
  input: string;
  hits: number;
  firstSeenSeconds: number;
  /** The command that replays an input, but for the `--input`. */
  command: string[];
}

export interface Folder {
  readonly path: string;
  readonly corpora: string;
  readonly scratch: string;
  /** Where a target built from sources goes. */
  readonly binary: string;
}

function locate(directory: string): Folder {
  const path = resolve(directory);
  return {
    path,
    corpora: join(path, 'corpora'),
    scratch: join(path, '.scratch'),
    binary: join(path, 'build', 'target'),
  };
}

function write<Result>({ path }: Folder, action: () => Result): Result {
  return attempt(`write to ${path}`, 'Choose another folder with --out.', action);
}

function writeAtomically(folder: Folder, path: string, contents: string | Uint8Array): void {
  write(folder, () => {
    const temporary = join(folder.scratch, 'pending');
    fs.writeFileSync(temporary, contents);
    fs.renameSync(temporary, path);
  });
}

function serialize(fields: object): string {
  return `${JSON.stringify({ format: FOLDER_FORMAT, ...fields }, null, 2)}\n`;
}

function readRecord<Fields>(path: string, schema: z.ZodType<Fields>): Fields {
  const text = attemptRead(path, () => fs.readFileSync(path, 'utf8'));
  try {
    const json: unknown = JSON.parse(text);
    const { format } = z.object({ format: z.number() }).parse(json);
    if (format === FOLDER_FORMAT) return schema.parse(json);
    throw new UserError(
      `${path} has format ${format}, and this cup-fuzz reads ${FOLDER_FORMAT}. Upgrade cup-fuzz.`,
    );
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`${path} is damaged. Restore it, or remove it.`);
  }
}

/** Opens a campaign for reading. */
export function findFolder(directory: string): Folder {
  if (!fs.existsSync(join(directory, 'campaign.json'))) {
    throw new UserError(
      `${directory} is not a campaign folder: it has no campaign.json. Name a run's --out folder.`,
    );
  }
  return locate(directory);
}

/** Opens a campaign for writing, or starts one. */
export function openFolder(directory: string): Folder {
  const folder = locate(directory);
  const isNew = !fs.existsSync(join(folder.path, 'campaign.json'));
  const totals = isNew ? { execs: 0, seconds: 0, edges: 0 } : readTotals(folder);
  write(folder, () => {
    fs.rmSync(folder.scratch, { recursive: true, force: true });
    for (const name of ['corpora', 'crashes', 'build', '.scratch']) {
      makeDirectory(join(folder.path, name));
    }
  });
  saveTotals(folder, totals);
  return folder;
}

// Node's own recursive mkdir spins for ever under /proc, where a missing name cannot be made.
function makeDirectory(path: string): void {
  if (fs.statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  makeDirectory(join(path, '..'));
  fs.mkdirSync(path);
}

export function closeFolder(folder: Folder): void {
  fs.rmSync(folder.scratch, { recursive: true, force: true });
}

export function readTotals(folder: Folder): Totals {
  return readRecord(join(folder.path, 'campaign.json'), totalsSchema);
}

export function saveTotals(folder: Folder, totals: Totals): void {
  writeAtomically(folder, join(folder.path, 'campaign.json'), serialize(totals));
}

/** Returns false if the corpus already holds the input. */
export function saveCorpusInput(folder: Folder, input: Uint8Array): boolean {
  const path = corpusInputPath(folder, input);
  if (fs.existsSync(path)) return false;
  writeAtomically(folder, path, input);
  return true;
}

export function corpusInputPath(folder: Folder, input: Uint8Array): string {
  return join(folder.corpora, createHash('sha1').update(input).digest('hex'));
}

export function crashInputPath(folder: Folder, id: string): string {
  return join(folder.path, 'crashes', id, 'input');
}

export function reportFinding({ bug, output, input, command }: Finding, hits?: number): string {
  const end = command.includes('--') ? command.indexOf('--') : command.length;
  const complete = command.toSpliced(end, 0, '--input', input);
  return renderReport(bug, { input, hits, output, command: complete });
}

function serializeFinding({ hits, firstSeenSeconds, command, output, bug }: Finding): string {
  return serialize({ hits, firstSeenSeconds, command, output, bug });
}

/** Creates the bug's folder, and moves the log, if there is one, into it. */
export function saveNewFinding(
  folder: Folder,
  finding: Finding,
  input: Uint8Array,
  logPath: string | null,
): void {
  write(folder, () => {
    const temporary = fs.mkdtempSync(join(folder.scratch, 'crash-'));
    fs.chmodSync(temporary, fs.statSync(folder.scratch).mode);
    fs.writeFileSync(join(temporary, 'input'), input);
    fs.writeFileSync(join(temporary, 'report.txt'), reportFinding(finding));
    fs.writeFileSync(join(temporary, 'bug.json'), serializeFinding(finding));
    if (logPath) fs.renameSync(logPath, join(temporary, 'log.jsonl'));
    const home = join(folder.path, 'crashes', finding.bug.id);
    fs.rmSync(home, { recursive: true, force: true });
    fs.renameSync(temporary, home);
  });
}

export function saveHits(folder: Folder, finding: Finding): void {
  const home = join(folder.path, 'crashes', finding.bug.id);
  // The user may have cleared it away in the meantime.
  if (!fs.existsSync(home)) return;
  writeAtomically(folder, join(home, 'bug.json'), serializeFinding(finding));
}

/** In the order in which they were first seen. */
export function readFindings(folder: Folder): Finding[] {
  const crashes = join(folder.path, 'crashes');
  const ids = fs.existsSync(crashes) ? attemptRead(crashes, () => fs.readdirSync(crashes)) : [];
  return ids
    .filter((id) => fs.existsSync(join(crashes, id, 'bug.json')))
    .map((id) => {
      const stored = readRecord(join(crashes, id, 'bug.json'), findingSchema);
      const bug = { ...(stored.bug as unknown as Bug), id };
      return { ...stored, bug, input: crashInputPath(folder, id) };
    })
    .sort((a, b) => a.firstSeenSeconds - b.firstSeenSeconds);
}

// The folders in crashes/, one a bug. Changes are ordered so that, wherever one is cut short, the
// stored input still shows the bug.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { z } from 'zod';
import { readInput, attemptRead, listInputs } from '../os/files.js';
import { renderSection } from '../report/formats/text.js';
import type { Bug } from '../triage/bugs/bug.js';
import type { Finding } from '../triage/bugs/finding.js';
import { isUse } from '../triage/bugs/kinds.js';
import type { Case } from '../triage/replay/recorder.js';
import { BUG_ID, storedFindingSchema } from './bug-schema.js';
import {
  ALLOCATION_FORMAT,
  FOLDER_FORMAT,
  UNINITIALIZED_FORMAT,
  readRecord,
  serialize,
  write,
  writeAtomically,
  writeDurably,
  type Folder,
} from './folder.js';

export interface StoredFinding extends Finding {
  input: string;
  isStudied: boolean;
  signatures: number[];
}

/**
 * The files that are kept beside `input`: the input before it was minimised, and the one that
 * reached furthest.
 */
export type Variant = 'original' | 'furthest';

const RECORD = 'bug.json';
const LOG = 'log.jsonl';

const readStored = (path: string): z.output<typeof storedFindingSchema> =>
  readRecord(path, storedFindingSchema, UNINITIALIZED_FORMAT);

const folderOf = (folder: Folder, { bug }: Finding): string => join(folder.crashes, bug.id);

/**
 * A sequence's folder is named by its length, so that a shorter one can be written whole before the
 * record points to it.
 */
const sequenceName = (length: number): string => `sequence-${length}`;

function pathsIn(
  bugFolder: string,
  finding: Pick<Finding, 'earlierInputs' | 'reproduces'>,
): Pick<StoredFinding, 'input' | 'sequence' | 'log'> {
  const { earlierInputs, reproduces } = finding;
  return {
    input: join(bugFolder, 'input'),
    sequence: earlierInputs > 0 ? join(bugFolder, sequenceName(earlierInputs)) : null,
    log: reproduces === 'never' ? null : join(bugFolder, LOG),
  };
}

function writeSequence(parent: string, earlier: Uint8Array[]): string {
  const path = join(parent, sequenceName(earlier.length));
  const width = String(earlier.length).length;
  fs.mkdirSync(path);
  earlier.forEach((input, at) =>
    fs.writeFileSync(join(path, String(at + 1).padStart(width, '0')), input),
  );
  return path;
}

/** The inputs of a folder in name order, each whole, the empty ones too. */
export const readSequence = (path: string | null): Uint8Array[] =>
  path === null ? [] : listInputs(path).map(readInput);

/**
 * If the input lies in a bug's folder, returns the folder of the inputs that must run before it.
 */
export function sequenceBeside(input: string): string | null {
  const record = join(dirname(input), RECORD);
  if (!fs.existsSync(record)) return null;
  return pathsIn(dirname(input), readStored(record)).sequence;
}

/** If the input lies in the folder of a bug that a plain replay may miss, returns that bug. */
export function elusiveBugBeside(input: string): Bug | undefined {
  if (!isInBugFolder(input)) return undefined;
  const { bug } = readStored(join(dirname(input), RECORD));
  return bug.failedAllocation || isUse(bug) ? bug : undefined;
}

export const isInBugFolder = (path: string): boolean => fs.existsSync(join(dirname(path), RECORD));

export function readCase({ input, sequence }: StoredFinding): Case {
  return { input: readInput(input), earlier: readSequence(sequence) };
}

/** All the inputs that were kept for the bug, `input` first. */
export function readVariants(finding: StoredFinding): Uint8Array[] {
  const paths = ['input', 'original', 'furthest'].map((name) => join(dirname(finding.input), name));
  return paths.filter((path) => fs.existsSync(path)).map(readInput);
}

function formatFor(bug: Bug): number {
  if (isUse(bug)) return UNINITIALIZED_FORMAT;
  return bug.failedAllocation ? ALLOCATION_FORMAT : FOLDER_FORMAT;
}

function recordFiles(finding: StoredFinding): [string, string][] {
  return [
    [RECORD, serialize(storedFindingSchema.parse(finding), formatFor(finding.bug))],
    ['report.txt', renderSection({ lead: finding, others: [] })],
  ];
}

export function saveNewFinding(
  folder: Folder,
  given: Finding,
  { input, earlier }: Case,
  log: string | null,
): StoredFinding {
  const bugFolder = folderOf(folder, given);
  const known = { ...given, earlierInputs: earlier.length };
  const finding = { ...known, ...pathsIn(bugFolder, known), isStudied: false, signatures: [] };
  write(folder, () => {
    const temporary = fs.mkdtempSync(join(folder.scratch, 'crash-'));
    fs.chmodSync(temporary, fs.statSync(folder.scratch).mode);
    if (earlier.length > 0) writeSequence(temporary, earlier);
    if (log !== null) fs.writeFileSync(join(temporary, LOG), log);
    for (const [name, contents] of [['input', input] as const, ...recordFiles(finding)])
      writeDurably(join(temporary, name), contents);
    fs.rmSync(bugFolder, { recursive: true, force: true });
    fs.renameSync(temporary, bugFolder);
  });
  return finding;
}

/** This is false once the user has deleted the bug's folder. */
export const isOnDisk = ({ input }: StoredFinding): boolean => fs.existsSync(input);

export function saveFinding(folder: Folder, finding: StoredFinding): void {
  if (!isOnDisk(finding)) return;
  for (const [name, contents] of recordFiles(finding))
    writeAtomically(folder, join(folderOf(folder, finding), name), contents);
}

export function saveVariant(
  folder: Folder,
  finding: StoredFinding,
  name: Variant,
  input: Uint8Array,
): void {
  if (isOnDisk(finding))
    writeAtomically(folder, join(folderOf(folder, finding), name), input, writeDurably);
}

/** Replaces the bug's inputs and its log. The first input is kept as `original`. */
export function replaceCase(
  folder: Folder,
  finding: StoredFinding,
  { input, earlier }: Case,
  log: string,
): void {
  if (!isOnDisk(finding)) return;
  const bugFolder = folderOf(folder, finding);
  const formerSequence = finding.sequence;
  if (earlier.length !== finding.earlierInputs) {
    finding.earlierInputs = earlier.length;
    Object.assign(finding, pathsIn(bugFolder, finding));
    write(folder, () => {
      if (finding.sequence === null) return;
      fs.rmSync(finding.sequence, { recursive: true, force: true });
      fs.renameSync(writeSequence(folder.scratch, earlier), finding.sequence);
    });
    saveFinding(folder, finding);
    if (formerSequence) fs.rmSync(formerSequence, { recursive: true, force: true });
  }
  const former = readInput(finding.input);
  if (!former.equals(input)) {
    if (!fs.existsSync(join(bugFolder, 'original')))
      saveVariant(folder, finding, 'original', former);
    writeAtomically(folder, finding.input, input, writeDurably);
  }
  writeAtomically(folder, join(bugFolder, LOG), log);
  saveFinding(folder, finding);
}

export function removeFinding(folder: Folder, finding: StoredFinding): void {
  if (!isOnDisk(finding)) return;
  const gone = join(folder.scratch, 'removed');
  write(folder, () => {
    fs.renameSync(folderOf(folder, finding), gone);
    fs.rmSync(gone, { recursive: true });
  });
}

export const byFirstSighting = (a: Finding, b: Finding): number =>
  a.firstSeenSeconds - b.firstSeenSeconds || a.firstSeenAt.localeCompare(b.firstSeenAt);

export function readFindings({ crashes }: Folder): StoredFinding[] {
  const ids = fs.existsSync(crashes) ? attemptRead(crashes, () => fs.readdirSync(crashes)) : [];
  return ids
    .filter((id) => BUG_ID.test(id) && fs.existsSync(join(crashes, id, RECORD)))
    .map((id) => {
      const stored = readStored(join(crashes, id, RECORD));
      return { ...stored, ...pathsIn(join(crashes, id), stored), bug: { ...stored.bug, id } };
    })
    .sort(byFirstSighting);
}

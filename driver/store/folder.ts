// The campaign folder, as docs/campaigns.md describes it. Everything is written in the scratch
// folder and renamed into place, so a reader, or a later run, never sees half a file.
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { UserError } from '../os/errors.js';
import { attempt, attemptRead, makeDirectory, removeTree } from '../os/files.js';
import { sha1 } from '../os/hash.js';
import { QUIET_RETRIES, acquire, isLocked } from '../os/lock.js';

export const FOLDER_FORMAT = 1;
/** A bug that needs a failing allocation has this format, since a reader of the first would take it for fixed. */
export const ALLOCATION_FORMAT = 2;
/** A use of uninitialised memory has this one, for the same reason. */
export const UNINITIALIZED_FORMAT = 3;
const STATE = 'campaign.json';
const LOCK = '.lock';

export interface Folder {
  readonly path: string;
  readonly state: string;
  readonly corpora: string;
  readonly crashes: string;
  readonly scratch: string;
  /** Where a target built from sources goes. */
  readonly binary: string;
  /** Where its second build goes. */
  readonly secondBinary: string;
}

export interface LockedFolder extends Folder {
  close(): void;
}

export function locateFolder(directory: string): Folder {
  const path = resolve(directory);
  return {
    path,
    state: join(path, STATE),
    corpora: join(path, 'corpora'),
    crashes: join(path, 'crashes'),
    scratch: join(path, '.scratch'),
    binary: join(path, 'build', 'target'),
    secondBinary: join(path, 'build', 'target-msan'),
  };
}

/** The campaign in a folder, or else those in the folders that it holds. */
export function findFolders(directory: string): Folder[] {
  const isCampaign = ({ state }: Folder): boolean => fs.existsSync(state);
  if (isCampaign(locateFolder(directory))) return [locateFolder(directory)];
  if (!fs.statSync(directory, { throwIfNoEntry: false })?.isDirectory()) return [];
  return attemptRead(directory, () => fs.readdirSync(directory, { withFileTypes: true }))
    .filter((entry) => !entry.isFile())
    .map(({ name }) => locateFolder(join(directory, name)))
    .filter(isCampaign)
    .sort((a, b) => (a.path < b.path ? -1 : 1));
}

export const isRunning = ({ path }: Folder): boolean => isLocked(join(path, LOCK));

export function write<Result>({ path }: Folder, action: () => Result): Result {
  return attempt(`write to ${path}`, 'Choose another folder with --out.', action);
}

/** Writes a file so that it survives a power cut, which a plain write may not. */
export function writeDurably(path: string, contents: string | Uint8Array): void {
  const file = fs.openSync(path, 'w');
  try {
    fs.writeFileSync(file, contents);
    fs.fdatasyncSync(file);
  } finally {
    fs.closeSync(file);
  }
}

export function writeAtomically(
  folder: Folder,
  path: string,
  contents: string | Uint8Array,
  writeFile: typeof writeDurably = fs.writeFileSync,
): void {
  write(folder, () => {
    const temporary = join(folder.scratch, 'pending');
    writeFile(temporary, contents);
    fs.renameSync(temporary, path);
  });
}

export function serialize(fields: object, format: number = FOLDER_FORMAT): string {
  return `${JSON.stringify({ format, ...fields })}\n`;
}

export function readRecord<Fields>(
  path: string,
  schema: z.ZodType<Fields>,
  newest: number = FOLDER_FORMAT,
): Fields {
  const text = attemptRead(path, () => fs.readFileSync(path, 'utf8'));
  try {
    const json: unknown = JSON.parse(text);
    const { format } = z.object({ format: z.number() }).parse(json);
    if (Number.isInteger(format) && format >= FOLDER_FORMAT && format <= newest)
      return schema.parse(json);
    throw new UserError(
      `${path} has format ${format}, and this cup-fuzz reads ${newest}. Upgrade cup-fuzz.`,
    );
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`${path} is damaged. Restore it, or remove it.`);
  }
}

/** Opens a campaign's folder for writing, or makes one. The kernel frees a dead run's lock. */
export async function lockFolder(directory: string): Promise<LockedFolder> {
  const folder = locateFolder(directory);
  // A folder of another format is refused before anything in it is touched.
  if (fs.existsSync(folder.state)) readRecord(folder.state, z.object({}));
  const path = join(folder.path, LOCK);
  const lock = write(folder, () => {
    makeDirectory(folder.path);
    return fs.openSync(path, 'a');
  });
  try {
    if (!(await acquire(lock, path, QUIET_RETRIES))) {
      throw new UserError(
        `Another campaign is running in ${folder.path}. Watch it with cup-fuzz status, wait for ` +
          'it, or choose another folder with --out.',
      );
    }
    write(folder, () => {
      removeTree(folder.scratch);
      for (const name of ['corpora', 'crashes', 'build', '.scratch'])
        makeDirectory(join(folder.path, name));
    });
  } catch (error) {
    fs.closeSync(lock);
    throw error;
  }
  return {
    ...folder,
    close() {
      removeTree(folder.scratch);
      fs.closeSync(lock);
    },
  };
}

export function corpusInputPath(folder: Folder, input: Uint8Array): string {
  return join(folder.corpora, sha1(input));
}

/** Returns false if the corpus already holds the input. */
export function saveCorpusInput(folder: Folder, input: Uint8Array): boolean {
  const path = corpusInputPath(folder, input);
  if (fs.existsSync(path)) return false;
  writeAtomically(folder, path, input);
  return true;
}

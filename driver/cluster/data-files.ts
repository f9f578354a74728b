// The data files that a campaign ships to its workers. Their contents travel as one blob, and the
// settings list their paths and sizes.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UserError } from '../os/errors.js';
import { attemptWrite, readInput, removeTree } from '../os/files.js';
import { isWithin, listTree } from '../target/view.js';
import { toBlob, type Blob } from './blobs.js';
import { LIMITS, type DataEntry } from './protocol.js';

export function packDataFiles(paths: string[]): { blob: Blob; entries: DataEntry[] } {
  const found = new Map(
    paths.flatMap((path) => listTree(path)).map(({ path, status }) => [path, status]),
  );
  const bytes = [...found.values()].reduce((sum, it) => sum + (it.isFile() ? it.size : 0), 0);
  if (bytes > LIMITS.dataBytes || found.size > LIMITS.dataFiles)
    throw new UserError('A cluster takes up to 65,536 data files, of 256 MiB in all. Name fewer.');
  const contents: Buffer[] = [];
  const entries = [...found].map(([path, status]) => {
    if (status.isDirectory()) return { path, size: null, isExecutable: false };
    contents.push(readInput(path));
    return { path, size: contents.at(-1)!.length, isExecutable: (status.mode & 0o100) !== 0 };
  });
  return { blob: toBlob(Buffer.concat(contents)), entries };
}

/** Fills `folder` anew. It gets only folders and plain files, so no link can lead out of it. */
export function unpackDataFiles(entries: DataEntry[], contents: Buffer, folder: string): void {
  if (entries.reduce((sum, { size }) => sum + (size ?? 0), 0) !== contents.length)
    throw new UserError("The campaign's data files do not match their list.");
  attemptWrite(folder, () => {
    removeTree(folder);
    mkdirSync(folder, { recursive: true });
    let offset = 0;
    for (const { path, size, isExecutable } of entries) {
      const place = join(folder, path);
      if (!isWithin(place, folder)) throw new UserError('A data file would leave its folder.');
      mkdirSync(size === null ? place : dirname(place), { recursive: true });
      if (size === null) continue;
      const mode = isExecutable ? 0o700 : 0o600;
      writeFileSync(place, contents.subarray(offset, (offset += size)), { mode });
    }
  });
}

// The folder of kept libraries that a campaign ships to its workers, in the form of data files.
import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { UserError } from '../os/errors.js';
import { readInput } from '../os/files.js';
import { INDEX, distinctModules, parseIndex } from '../target/modules.js';
import { toBlob, type Blob } from './blobs.js';
import { LIMITS, type DataEntry } from './protocol.js';

/** The text changes whenever a process of the target keeps another library. */
export function readIndexText(folder: string | undefined): string {
  const path = folder && join(folder, INDEX);
  return path && existsSync(path) ? readFileSync(path, 'utf8') : '';
}

export function packModules(folder: string, index: string): { blob: Blob; entries: DataEntry[] } {
  const copies = index ? distinctModules(parseIndex(index, folder)) : [];
  const files = new Map(copies.map(({ file }) => [basename(file), readInput(file)]));
  if (index) files.set(INDEX, Buffer.from(index));
  const contents = Buffer.concat([...files.values()]);
  if (contents.length > LIMITS.binaryBytes)
    throw new UserError('A cluster takes shared libraries of up to 512 MiB. Build them with -g1.');
  const entries = [...files].map(([name, { length }]) => ({
    path: `/${name}`,
    size: length,
    isExecutable: false,
  }));
  return { blob: toBlob(contents), entries };
}

// The folder of kept libraries, which musl/loader/kept.c fills as a dynamic target loads them.
//
// Its file `index` starts with the line "cup-modules 1". Each later line has seven fields, with tabs
// between them: the library's address, its first edge, and the end of its edges, in hexadecimal; its
// build ID; the name that it was asked for by; the path where it was found; and that path without
// links. The copy is ADDRESS.so. A library with several names has a line for each.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readElf } from '../os/elf.js';
import { UserError } from '../os/errors.js';
import { attemptRead } from '../os/files.js';

export const INDEX = 'index';
const HEADING = 'cup-modules 1';
const LINE = /^([\da-f]{1,8})\t[\da-f]+\t[\da-f]+\t([\da-f]{40})\t([^\t]*)\t([^\t]*)\t/;

export interface KeptModule {
  begin: number;
  id: string;
  name: string;
  path: string;
  /** The copy. */
  file: string;
}

export const isDynamic = (binary: string): boolean => !!readElf(binary)?.needed.length;

/** A program looks here for its libraries even when it runs on its own. */
export const modulesBeside = (binary: string): string => `${binary}.modules`;

export function parseIndex(text: string, folder: string): KeptModule[] {
  const [heading, ...lines] = text.split('\n');
  if (heading !== HEADING)
    throw new UserError(
      `${join(folder, INDEX)} is damaged, or is from a later cup-fuzz. Upgrade cup-fuzz, or remove ${folder}.`,
    );
  return lines.flatMap((line) => {
    const [, address, id, name, path] = LINE.exec(line) ?? [];
    if (address === undefined) return [];
    return [{ begin: parseInt(address, 16), id, name, path, file: join(folder, `${address}.so`) }];
  });
}

/** One entry for each name. */
export function readModules(folder: string | undefined): KeptModule[] {
  const index = folder && join(folder, INDEX);
  if (!index || !existsSync(index)) return [];
  return parseIndex(
    attemptRead(index, () => readFileSync(index, 'utf8')),
    folder,
  );
}

/** One entry for each library, by ascending address. */
export const distinctModules = (modules: KeptModule[]): KeptModule[] =>
  [...new Map(modules.map((it) => [it.begin, it])).values()].sort((a, b) => a.begin - b.begin);

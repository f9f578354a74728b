// Links a module again with room for the translation of its assembly, and fills that room.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { objectReader } from './archives.js';
import { findPieces, placeAt, type Piece } from './pieces.js';
import { estimateRoom, roomSource } from './room.js';

export interface TranslationJob {
  output: string;
  /** The objects that may hold assembly, by their names in the linker's trace. */
  objects: string[];
  /** Where the user has asked for the linker's map. */
  map?: string;
  /** Links `output` again with more arguments for clang, and returns whether that succeeded. */
  relink(more: string[]): Promise<boolean>;
}

/** The line of an input section in lld's map: two addresses, the size, the alignment and the name. */
const INPUT_SECTION = /^ *([\da-f]+) +[\da-f]+ +([\da-f]+) +\d+ {9}(\S.*)$/gm;

/** A section is known by its object's name, its own, and its size. */
const keyOf = (name: string, size: number): string => `${name} ${size}`;

/** Sections that cannot be told apart are left out, and so are those that the linker dropped. */
function placePieces(pieces: Map<string, Piece[]>, map: string): Piece[] {
  const addresses = new Map<string, number[]>();
  for (const [, address, size, name] of map.matchAll(INPUT_SECTION)) {
    const key = keyOf(name, parseInt(size, 16));
    if (pieces.has(key)) addresses.set(key, [...(addresses.get(key) ?? []), parseInt(address, 16)]);
  }
  return [...addresses].flatMap(([key, [address, ...others]]) =>
    others.length > 0 ? [] : pieces.get(key)!.map((piece) => placeAt(piece, address)),
  );
}

function readPieces(objects: string[]): Map<string, Piece[]> {
  const read = objectReader();
  const [pieces, ambiguous] = [new Map<string, Piece[]>(), new Set<string>()];
  for (const name of objects) {
    const owners = new Map<string, string>();
    read(name).forEach((object, position) => {
      for (const piece of findPieces(object)) {
        const key = keyOf(`${name}:(${piece.section})`, piece.sectionBytes);
        const owner = `${position} ${piece.sectionIndex}`;
        if ((owners.get(key) ?? owner) !== owner) ambiguous.add(key);
        owners.set(key, owner);
        if (!pieces.has(key)) pieces.set(key, []);
        pieces.get(key)!.push(piece);
      }
    });
  }
  for (const key of ambiguous) pieces.delete(key);
  return pieces;
}

/** Returns false if a link with the room failed, which leaves no output. */
export async function translateAssembly(job: TranslationJob): Promise<boolean> {
  const pieces = readPieces(job.objects);
  if (pieces.size === 0) return true;
  const scratch = mkdtempSync(join(tmpdir(), 'cup-link-'));
  try {
    const [source, map] = [join(scratch, 'room.s'), job.map ?? join(scratch, 'map')];
    for (let room = estimateRoom([...pieces.values()].flat()); ;) {
      writeFileSync(source, roomSource(room));
      const linked = job.relink([source, '-Xlinker', `-Map=${map}`]);
      // The decoder loads while the linker runs.
      const { translateModule } = await import('./module.js');
      if (!(await linked)) return false;
      const file = readFileSync(job.output);
      const needed = translateModule(file, placePieces(pieces, readFileSync(map, 'utf8')));
      if (needed <= room) {
        writeFileSync(job.output, file);
        return true;
      }
      room = needed;
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

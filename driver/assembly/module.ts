// Translates the assembly of a linked program or shared library, into room that the link has left.
import { Assembler } from './assembler.js';
import { findLiveFlags, findReturnedFlags, readCode } from './code.js';
import { BYTES, packTranslation, type Tables } from './format.js';
import { JUMP_BYTES, choosePatches, type Patch } from './patches.js';
import type { Piece } from './pieces.js';
import { ROOM_SECTION } from './room.js';
import { SECTION_FLAG, readSections, type Section } from './sections.js';
import { addToOutline, describeFunctions, type Outline } from './symbols.js';
import { Translator } from './translator.js';

const [CALL, JUMP, HALT] = [0xe8, 0xe9, 0xf4];
const SHARED_LIBRARY = 3;

/** Every address that bytes in the form of a direct call or jump lead to. */
function findCalled(sections: Section[]): Set<number> {
  const called = new Set<number>();
  for (const { address, contents } of sections)
    for (let at = 0; at + JUMP_BYTES <= contents.length; at++)
      if (contents[at] === CALL || contents[at] === JUMP)
        called.add(address + at + JUMP_BYTES + contents.readInt32LE(at + 1));
  return called;
}

function apply(patch: Patch, entry: number): void {
  const [{ address, bytes }] = patch;
  const place = Buffer.from(bytes.buffer, bytes.byteOffset, patch.at(-1)!.next - address);
  place.fill(HALT)[0] = JUMP;
  place.writeInt32LE(entry - (address + JUMP_BYTES), 1);
}

/**
 * `pieces` have their final addresses. Returns how much room the translation needs, and changes `file`
 * only if it has that much.
 */
export function translateModule(file: Buffer, pieces: Piece[]): number {
  const sections = readSections(file);
  const room = sections.find(({ name }) => name === ROOM_SECTION);
  if (!room) return 0;
  const executable = sections.filter((it) => it !== room && it.flags & SECTION_FLAG.executable);
  let called: Set<number> | undefined;
  const isCalled = (address: number): boolean => (called ??= findCalled(executable)).has(address);
  const tables: Tables = { origins: [], entries: new Map(), displaced: new Map() };
  const outline: Outline = { functions: new Map(), labels: new Set() };
  const patches: Patch[] = [];
  const out = new Assembler(room.address);
  out.bytes(Buffer.alloc(BYTES.translation));

  const codes = pieces.flatMap((piece) => {
    const { start, end } = piece;
    const holder = executable.find(
      (it) => it.address <= start && end <= it.address + it.contents.length,
    );
    if (!holder) return [];
    const bytes = holder.contents.subarray(start - holder.address, end - holder.address);
    return [readCode(piece, bytes, file.readUInt16LE(16) === SHARED_LIBRARY)];
  });
  const returnedFlags = codes.reduce((sum, code) => sum | findReturnedFlags(code), 0);
  for (const code of codes) {
    addToOutline(code, outline);
    if (code.instructions.every(({ accesses }) => accesses.length === 0)) continue;
    const chosen = choosePatches(code, isCalled);
    new Translator(code, findLiveFlags(code, returnedFlags), out, tables).write(chosen);
    for (const patch of chosen) patches.push(patch);
  }

  const translation = packTranslation(room.address, out.finish(), tables);
  if (translation.length > room.contents.length) return translation.length;
  translation.copy(room.contents);
  for (const patch of patches) apply(patch, tables.entries.get(patch[0].address)!);
  describeFunctions(sections, outline);
  return translation.length;
}

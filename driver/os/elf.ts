// Reads what the dynamic linker would of an ELF file: its notes and the libraries that it needs.
import { closeSync, constants, openSync, readFileSync, readSync } from 'node:fs';
import { NOTE_NAME, NoteType } from '../../instrument/uninitialized/notes.js';

export interface ElfFile {
  isSharedLibrary: boolean;
  /** It is a shared library that cup-cc linked. */
  isOurLibrary: boolean;
  /** It was linked with -fsanitize=memory. */
  tracksUninitialized: boolean;
  /** Its files with code that is not instrumented. With any, it reports no uninitialised value. */
  foreignCode: string[];
  /** In hexadecimal. */
  buildId?: string;
  needed: string[];
  /** The address at which its memory ends. */
  end: number;
}

interface Segment {
  type: number;
  offset: number;
  address: number;
  fileSize: number;
  memorySize: number;
}

type Read = (offset: number, size: number) => Buffer;

const MAGIC = '\x7fELF\x02';
const [HEADER_BYTES, SEGMENT_BYTES, DYNAMIC_ENTRY_BYTES] = [64, 56, 16];
/** No header, note or name that is read here is longer. */
const MOST_BYTES = 1 << 16;
const [ET_DYN, PT_LOAD, PT_DYNAMIC, PT_NOTE] = [3, 1, 2, 4];
const [DT_NEEDED, DT_STRTAB, NT_GNU_BUILD_ID] = [1, 5, 3];

const wordAt = (bytes: Buffer, offset: number): number => Number(bytes.readBigUInt64LE(offset));

function chunksOf(bytes: Buffer, size: number): Buffer[] {
  const length = Math.floor(bytes.length / size);
  return Array.from({ length }, (_, index) => bytes.subarray(index * size, (index + 1) * size));
}

function notesIn(bytes: Buffer): { name: string; type: number; contents: Buffer }[] {
  const notes = [];
  for (let at = 0; at + 12 <= bytes.length;) {
    const [nameSize, size, type] = [0, 4, 8].map((offset) => bytes.readUInt32LE(at + offset));
    const start = at + 12 + 4 * Math.ceil(nameSize / 4);
    const name = bytes.toString('latin1', at + 12, at + 11 + nameSize);
    notes.push({ name, type, contents: bytes.subarray(start, start + size) });
    at = start + 4 * Math.ceil(size / 4);
  }
  return notes;
}

function neededBy(read: Read, segments: Segment[]): string[] {
  const dynamic = segments.find(({ type }) => type === PT_DYNAMIC);
  if (!dynamic) return [];
  const entries = chunksOf(read(dynamic.offset, dynamic.fileSize), DYNAMIC_ENTRY_BYTES);
  const valuesOf = (tag: number): number[] =>
    entries.filter((entry) => wordAt(entry, 0) === tag).map((entry) => wordAt(entry, 8));
  const [strings] = valuesOf(DT_STRTAB);
  const holder = segments.findLast(({ type, address }) => type === PT_LOAD && address <= strings);
  if (!holder) return [];
  const start = strings - holder.address + holder.offset;
  return valuesOf(DT_NEEDED).map((at) => String(read(start + at, 4096)).split('\0')[0]);
}

function segmentsOf(read: Read, header: Buffer): Segment[] {
  const table = read(wordAt(header, 32), header.readUInt16LE(56) * SEGMENT_BYTES);
  return chunksOf(table, SEGMENT_BYTES).map((entry) => ({
    type: entry.readUInt32LE(0),
    offset: wordAt(entry, 8),
    address: wordAt(entry, 16),
    fileSize: wordAt(entry, 32),
    memorySize: wordAt(entry, 40),
  }));
}

/** Returns a function that reads up to `size` bytes at an address, as the file would be loaded. */
export function mapImage(path: string): (address: number, size: number) => Buffer {
  const contents = readFileSync(path);
  const read: Read = (offset, size) => contents.subarray(offset, offset + size);
  const loaded = segmentsOf(read, contents).filter(({ type }) => type === PT_LOAD);
  return (address, size) => {
    const holder = loaded.findLast((segment) => segment.address <= address);
    if (!holder) return Buffer.alloc(0);
    const skipped = address - holder.address;
    return read(holder.offset + skipped, Math.max(Math.min(size, holder.fileSize - skipped), 0));
  };
}

function parse(read: Read): ElfFile | undefined {
  const header = read(0, HEADER_BYTES);
  if (header.length < HEADER_BYTES || !header.toString('latin1').startsWith(MAGIC))
    return undefined;
  const segments = segmentsOf(read, header);
  const notes = segments
    .filter(({ type }) => type === PT_NOTE)
    .flatMap(({ offset, fileSize }) => notesIn(read(offset, fileSize)));
  const id = notes.find(({ name, type }) => name === 'GNU' && type === NT_GNU_BUILD_ID);
  const buildNotes = (wanted: number): string[] =>
    notes
      .filter(({ name, type }) => name === NOTE_NAME && type === wanted)
      .map(({ contents }) => String(contents.subarray(0, -1)));
  return {
    isSharedLibrary: header.readUInt16LE(16) === ET_DYN,
    isOurLibrary: notes.some(({ name }) => name === 'CUP'),
    tracksUninitialized: buildNotes(NoteType.tracking).length > 0,
    foreignCode: buildNotes(NoteType.foreignCode),
    buildId: id?.contents.toString('hex'),
    needed: neededBy(read, segments),
    end: Math.max(0, ...segments.map(({ address, memorySize }) => address + memorySize)),
  };
}

/** Returns nothing for a file that cannot be read, or is not a 64-bit ELF file. */
export function readElf(path: string): ElfFile | undefined {
  let file: number | undefined;
  try {
    const opened = (file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
    return parse((offset, size) => {
      const bytes = Buffer.alloc(Math.min(size, MOST_BYTES));
      return bytes.subarray(0, readSync(opened, bytes, 0, bytes.length, offset));
    });
  } catch {
    return undefined;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

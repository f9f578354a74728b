// Reads the sections, symbols and relocations of a 64-bit ELF file for x86-64.

export interface Section {
  index: number;
  name: string;
  type: number;
  flags: number;
  address: number;
  link: number;
  info: number;
  /** A view of the file's bytes, as is `header`. */
  contents: Buffer;
  header: Buffer;
}

export interface ElfSymbol {
  type: number;
  isLocal: boolean;
  section: number;
  value: number;
  size: number;
  /** A view of its record in the table. */
  record: Buffer;
}

export interface Relocation {
  offset: number;
  type: number;
  symbol: number;
  addend: number;
}

export const SECTION_TYPE = { bits: 1, symbols: 2, relocations: 4 } as const;
export const SECTION_FLAG = { writable: 1, loaded: 2, executable: 4 } as const;
export const SYMBOL_TYPE = {
  none: 0,
  object: 1,
  function: 2,
  file: 4,
  indirectFunction: 10,
} as const;
export const RECORD_BYTES = 24;

const MAGIC = '\x7fELF\x02\x01';
const [X86_64, HEADER_BYTES, NO_BITS, EXTENDED_INDEX] = [62, 64, 8, 0xffff];

const wordAt = (bytes: Buffer, offset: number): number => Number(bytes.readBigInt64LE(offset));

function recordsOf(bytes: Buffer, size: number): Buffer[] {
  const length = Math.floor(bytes.length / size);
  return Array.from({ length }, (_, index) => bytes.subarray(index * size, (index + 1) * size));
}

/** Returns none for any other kind of file, and for one with over 65,279 sections. */
export function readSections(file: Buffer): Section[] {
  if (file.length < HEADER_BYTES || file.toString('latin1', 0, MAGIC.length) !== MAGIC) return [];
  const [start, count, namesIndex] = [
    wordAt(file, 40),
    file.readUInt16LE(60),
    file.readUInt16LE(62),
  ];
  if (file.readUInt16LE(18) !== X86_64 || namesIndex === EXTENDED_INDEX) return [];
  const headers = recordsOf(file.subarray(start, start + count * HEADER_BYTES), HEADER_BYTES);
  if (namesIndex >= headers.length) return [];
  const contentsOf = (header: Buffer): Buffer => {
    const size = header.readUInt32LE(4) === NO_BITS ? 0 : wordAt(header, 32);
    return file.subarray(wordAt(header, 24), wordAt(header, 24) + size);
  };
  const names = contentsOf(headers[namesIndex]);
  return headers.map((header, index) => ({
    index,
    name: names.toString('utf8', header.readUInt32LE(0), names.indexOf(0, header.readUInt32LE(0))),
    type: header.readUInt32LE(4),
    flags: header.readUInt32LE(8),
    address: wordAt(header, 16),
    link: header.readUInt32LE(40),
    info: header.readUInt32LE(44),
    contents: contentsOf(header),
    header,
  }));
}

export const symbolTableOf = (sections: Section[]): Section | undefined =>
  sections.find(({ type }) => type === SECTION_TYPE.symbols);

export const readSymbols = (table: Section): ElfSymbol[] =>
  recordsOf(table.contents, RECORD_BYTES).map((record) => ({
    type: record[4] & 15,
    isLocal: record[4] >> 4 === 0,
    section: record.readUInt16LE(6),
    value: wordAt(record, 8),
    size: wordAt(record, 16),
    record,
  }));

export const readRelocations = (table: Section): Relocation[] =>
  recordsOf(table.contents, RECORD_BYTES).map((record) => ({
    offset: wordAt(record, 0),
    type: record.readUInt32LE(8),
    symbol: record.readUInt32LE(12),
    addend: wordAt(record, 16),
  }));

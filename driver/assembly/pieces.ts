// Finds the stretches of an object file that hold code which the pass has not checked.
import {
  INSTRUMENTED_SYMBOL,
  JUMP_SLOT,
  STATEMENT_BEGIN,
  STATEMENT_END,
  TOP_LEVEL_END,
} from '../../instrument/assembly-markers.js';
import {
  SECTION_FLAG,
  SECTION_TYPE,
  SYMBOL_TYPE,
  readRelocations,
  readSections,
  readSymbols,
  symbolTableOf,
  type ElfSymbol,
  type Section,
} from './sections.js';

export interface Label {
  at: number;
  /** NASM gives a symbol no type unless it is told to, so a `global` one may be code or data. */
  kind: 'function' | 'global' | 'local' | 'data';
  size: number;
}

/** All places are offsets in the section. */
export interface Piece {
  section: string;
  sectionIndex: number;
  sectionBytes: number;
  start: number;
  end: number;
  /** It is a statement of inline assembly, and starts with the slot for a jump. */
  isStatement: boolean;
  labels: Label[];
  /** The places that relocations point at. */
  references: number[];
  /** The places that relocations fill in, and those among them that get a whole address. */
  relocated: number[];
  absolute: number[];
  /** An exception may land at a place that nothing above names. */
  hasLandingPads: boolean;
}

const R_X86_64_64 = 1;
/** R_X86_64_PC32 and R_X86_64_PLT32, which count from the end of their four bytes in code. */
const RELATIVE = [2, 4];
const LOADED_CODE = SECTION_FLAG.loaded | SECTION_FLAG.executable;

/** Code in a writable section may change itself. */
const isFixedCode = ({ type, flags }: Section): boolean =>
  type === SECTION_TYPE.bits && (flags & (LOADED_CODE | SECTION_FLAG.writable)) === LOADED_CODE;

function labelOf({ type, isLocal, value, size }: ElfSymbol): Label[] {
  if (type === SYMBOL_TYPE.function || type === SYMBOL_TYPE.indirectFunction)
    return [{ at: value, kind: 'function', size }];
  if (type === SYMBOL_TYPE.object) return [{ at: value, kind: 'data', size }];
  return type === SYMBOL_TYPE.none ? [{ at: value, kind: isLocal ? 'local' : 'global', size }] : [];
}

type Stretch = Pick<Piece, 'start' | 'end' | 'isStatement'>;

/** In an object that `ld -r` has merged, other files' functions may precede the top-level assembly. */
function markedStretches(code: Buffer, isMerged: boolean): Stretch[] {
  const topLevelEnd = isMerged ? 0 : code.indexOf(Buffer.from(TOP_LEVEL_END));
  const stretches = topLevelEnd > 0 ? [{ start: 0, end: topLevelEnd, isStatement: false }] : [];
  const [opening, closing] = [[...JUMP_SLOT, ...STATEMENT_BEGIN], STATEMENT_END].map((bytes) =>
    Buffer.from(bytes),
  );
  for (let start = code.indexOf(opening); start >= 0;) {
    const end = code.indexOf(closing, start);
    if (end < 0) break;
    stretches.push({ start, end, isStatement: true });
    start = code.indexOf(opening, end);
  }
  return stretches;
}

type Facts = Pick<Piece, 'labels' | 'references' | 'relocated' | 'absolute'>;

function factsBySection(sections: Section[], symbols: ElfSymbol[]): Facts[] {
  const facts = sections.map((): Facts => ({
    labels: [],
    references: [],
    relocated: [],
    absolute: [],
  }));
  for (const symbol of symbols) facts[symbol.section]?.labels.push(...labelOf(symbol));
  for (const table of sections.filter(({ type }) => type === SECTION_TYPE.relocations)) {
    const holder = sections[table.info];
    if (!(holder.flags & SECTION_FLAG.loaded) || holder.name === '.eh_frame') continue;
    for (const { offset, type, symbol, addend } of readRelocations(table)) {
      facts[holder.index].relocated.push(offset);
      if (type === R_X86_64_64) facts[holder.index].absolute.push(offset);
      const bias = RELATIVE.includes(type) && holder.flags & SECTION_FLAG.executable ? 4 : 0;
      facts[symbols[symbol].section]?.references.push(symbols[symbol].value + addend + bias);
    }
  }
  return facts;
}

export function findPieces(object: Buffer): Piece[] {
  const sections = readSections(object);
  const table = symbolTableOf(sections);
  if (!table) return [];
  const isInstrumented = sections[table.link].contents.includes(`${INSTRUMENTED_SYMBOL}\0`);
  const hasLandingPads = sections.some(({ name }) => name.startsWith('.gcc_except_table'));
  const symbols = readSymbols(table);
  const isMerged = symbols.filter(({ type }) => type === SYMBOL_TYPE.file).length > 1;
  const facts = factsBySection(sections, symbols);
  return sections.filter(isFixedCode).flatMap(({ index, name, contents }) => {
    const whole = { start: 0, end: contents.length, isStatement: false };
    const stretches = isInstrumented
      ? markedStretches(contents, isMerged)
      : whole.end > 0
        ? [whole]
        : [];
    return stretches.map((stretch): Piece => {
      const holds = (at: number): boolean => at >= stretch.start && at < stretch.end;
      const { labels, references, relocated, absolute } = facts[index];
      return {
        ...stretch,
        section: name,
        sectionIndex: index,
        sectionBytes: contents.length,
        labels: labels.filter(({ at }) => holds(at)),
        references: references.filter(holds),
        relocated: relocated.filter(holds),
        absolute: absolute.filter(holds),
        hasLandingPads,
      };
    });
  });
}

/** The same piece in a section that starts at `address`. */
export function placeAt(piece: Piece, address: number): Piece {
  const moved = (places: number[]): number[] => places.map((at) => at + address);
  return {
    ...piece,
    start: piece.start + address,
    end: piece.end + address,
    labels: piece.labels.map((label) => ({ ...label, at: label.at + address })),
    references: moved(piece.references),
    relocated: moved(piece.relocated),
    absolute: moved(piece.absolute),
  };
}

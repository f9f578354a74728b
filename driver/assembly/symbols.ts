// Assembly often gives its functions no type or size, and has labels inside them. A report would then
// name a label or nothing, so the linked file's symbol table is made to describe them as a compiler would.
import type { Code } from './code.js';
import {
  RECORD_BYTES,
  SECTION_FLAG,
  SECTION_TYPE,
  SYMBOL_TYPE,
  readSymbols,
  symbolTableOf,
  type Section,
} from './sections.js';

export interface Outline {
  /** The size of each function, by its address. */
  functions: Map<number, number>;
  /** The addresses of the labels inside them. */
  labels: Set<number>;
}

export function addToOutline({ piece, instructions }: Code, outline: Outline): void {
  const calls = instructions.filter(({ flow }) => flow === 'call').map(({ target }) => target);
  const used = new Set([...calls, ...piece.references]);
  let [open, sizedEnd]: [number | undefined, number] = [undefined, 0];
  const close = (end: number): void => {
    if (open !== undefined && end > open) outline.functions.set(open, end - open);
  };
  for (const { at, kind, size } of piece.labels.toSorted(
    (a, b) => a.at - b.at || b.size - a.size,
  )) {
    const isInside = piece.isStatement || at < sizedEnd || (open !== undefined && !used.has(at));
    if (kind === 'local' && isInside) {
      outline.labels.add(at);
    } else if (at >= sizedEnd && !piece.isStatement) {
      close(at);
      [open, sizedEnd] = [kind === 'data' || size > 0 ? undefined : at, at + size];
      if (kind !== 'data' && size > 0) outline.functions.set(at, size);
    }
  }
  close(piece.end);
}

/** Changes the file that `sections` are views of. */
export function describeFunctions(sections: Section[], { functions, labels }: Outline): void {
  const table = symbolTableOf(sections);
  // Relocations that were kept name symbols by their position.
  const isNamed = ({ type, link }: Section): boolean =>
    type === SECTION_TYPE.relocations && link === table?.index;
  if (!table || sections.some(isNamed)) return;
  const symbols = readSymbols(table);
  const kept = symbols.filter(({ type, isLocal, section, value, size, record }) => {
    if (!(sections[section]?.flags & SECTION_FLAG.executable)) return true;
    if (type !== SYMBOL_TYPE.none && (type !== SYMBOL_TYPE.function || size > 0)) return true;
    if (!functions.has(value)) return !(isLocal && type === SYMBOL_TYPE.none && labels.has(value));
    record[4] |= SYMBOL_TYPE.function;
    record.writeBigUInt64LE(BigInt(functions.get(value)!), 16);
    return true;
  });
  Buffer.concat(kept.map(({ record }) => record)).copy(table.contents);
  table.header.writeBigUInt64LE(BigInt(kept.length * RECORD_BYTES), 32);
  // This field counts the local symbols, which come first.
  table.header.writeUInt32LE(table.info - (symbols.length - kept.length), 44);
}

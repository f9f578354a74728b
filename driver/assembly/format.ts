// The numbers of runtime/x86_64/translation.h. tests/layout.test.ts holds the two together.

/** Addresses of fields of `struct cup_state`. */
export const STATE = {
  translations: 0x5ffff048,
  assist: 0x5ffff050,
  dispatch: 0x5ffff058,
} as const;

/** The sizes of the structures. */
export const BYTES = {
  translation: 12,
  origin: 16,
  translation_entry: 8,
  borrowing_frame: 320,
} as const;

/** Offsets in `struct borrowing_frame`. */
export const FRAME = { registers: 0, indexes: 128, red_zone: 192 } as const;
export const RED_ZONE_BYTES = BYTES.borrowing_frame - FRAME.red_zone;

export const FORM = { whole: 0, masked: 1, gathered: 2, repeated: 3, vague: 4, packed: 5 } as const;
export type Form = keyof typeof FORM;

/** The fields of `struct assist_request` that describe an access. */
export interface Request {
  form: Form;
  writes: boolean;
  /** Of the access, or of one lane or element. */
  size: number;
  lanes?: number;
  scale?: number;
  hasWideIndexes?: boolean;
}

export function packRequest(request: Request): number {
  const { form, writes, size, lanes = 0, scale = 1, hasWideIndexes = false } = request;
  const indexing = (Math.log2(scale) << 4) | (Number(hasWideIndexes) << 6);
  return Number(writes) | (FORM[form] << 1) | indexing | (lanes << 8) | (size << 16);
}

/** `struct origin`, with addresses for offsets. */
export interface Origin {
  copy: number;
  original: number;
  borrowed: number;
  isExact: boolean;
}

export interface Tables {
  origins: Origin[];
  /** By an original address, the place in the translation where it is entered. */
  entries: Map<number, number>;
  /** By the address of an instruction that a jump has overwritten, that of its unchanged copy. */
  displaced: Map<number, number>;
}

/** Completes a translation at `address`. Its `code` begins with room for the header. */
export function packTranslation(address: number, code: Buffer, tables: Tables): Buffer {
  const { origins, entries, displaced } = tables;
  const codeEnd = 4 * Math.ceil(code.length / 4);
  const tableBytes = origins.length * BYTES.origin + entries.size * BYTES.translation_entry;
  const bytes = Buffer.concat([code], codeEnd + tableBytes);
  [codeEnd, origins.length, entries.size].forEach((word, at) => bytes.writeUInt32LE(word, 4 * at));
  let at = codeEnd;
  const put = (...addresses: number[]): void => {
    for (const absolute of addresses) at = bytes.writeInt32LE(absolute - address, at);
  };
  for (const { copy, original, borrowed, isExact } of origins) {
    put(copy, original, displaced.get(original) ?? original);
    at = bytes.writeUInt16LE(Number(isExact), bytes.writeUInt16LE(borrowed, at));
  }
  for (const [original, copy] of [...entries].sort(([a], [b]) => a - b)) put(original, copy);
  return bytes;
}

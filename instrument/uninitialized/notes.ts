// The ELF notes of the second build. runtime/uninitialized/notes.h reads them in the target.

export const NOTE_NAME = 'CUPMSAN';
export const NOTE_SECTION = '.note.cup.build';

export const NoteType = {
  /** The file was linked with -fsanitize=memory. */
  tracking: 1,
  /** It has code that is not instrumented. The note holds the name of that code's file. */
  foreignCode: 2,
} as const;

export function encodeNote(type: number, text = ''): Buffer {
  const [name, contents] = [Buffer.from(`${NOTE_NAME}\0`), Buffer.from(text && `${text}\0`)];
  const header = new Uint32Array([name.length, contents.length, type]);
  const padding = Buffer.alloc(-contents.length & 3);
  return Buffer.concat([Buffer.from(header.buffer), name, contents, padding]);
}

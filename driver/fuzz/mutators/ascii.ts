import type { Draft } from './draft.js';

const SPACE = 0x20;

/** As in libFuzzer, a byte loses its top bit, and becomes a space if it is then not text. */
const ASCII = Uint8Array.from({ length: 256 }, (_, byte) =>
  /[\t-\r -~]/.test(String.fromCharCode(byte & 0x7f)) ? byte & 0x7f : SPACE,
);

export function toAscii({ bytes, size }: Draft): void {
  for (let index = 0; index < size; index++) bytes[index] = ASCII[bytes[index]];
}

// What is added to a link for the translation: room for it, and a constructor that tells the runtime.
import { STATE } from './format.js';
import type { Piece } from './pieces.js';

export const ROOM_SECTION = '.cup_translation';

/** Few translations are more times the size of their original. */
const GROWTH = 16;
const SMALLEST_ROOM = 4096;
/** A large section without functions is likely to be data. */
const MOST_BYTES_WITHOUT_FUNCTIONS = 1 << 16;

export function estimateRoom(pieces: Piece[]): number {
  const bytesOf = ({ start, end, labels }: Piece): number =>
    labels.some(({ kind }) => kind === 'function')
      ? end - start
      : Math.min(end - start, MOST_BYTES_WITHOUT_FUNCTIONS);
  return pieces.reduce((sum, piece) => sum + GROWTH * bytesOf(piece), SMALLEST_ROOM);
}

/** The constructor runs before the module's others, and adds a `struct translation_link` to the list. */
export const roomSource = (bytes: number): string => `
  .att_syntax
  .section ${ROOM_SECTION}, "ax", @progbits
  .balign 64
.Lroom:
  .zero ${bytes}

  .data
  .balign 8
.Llink:
  .quad 0, 0

  .text
  .type __cup_list_translation, @function
__cup_list_translation:
  leaq .Llink(%rip), %rcx
  leaq .Lroom(%rip), %rax
  movq %rax, 8(%rcx)
  movq ${STATE.translations}, %rax
1:movq %rax, (%rcx)
  lock cmpxchgq %rcx, ${STATE.translations}
  jne 1b
  ret
  .size __cup_list_translation, . - __cup_list_translation

  .section .init_array.00000, "aw", @init_array
  .balign 8
  .quad __cup_list_translation

  .section .note.GNU-stack, "", @progbits
`;

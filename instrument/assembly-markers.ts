// How the pass tells the link step where hand-written assembly lies; see docs/assembly.md.

/** Every object from the pass has a weak reference to this, which the linker's trace shows. */
export const INSTRUMENTED_SYMBOL = '__cup_instrumented';
/** An object from the pass has one to this too, if it holds one of the markers below. */
export const ASSEMBLY_SYMBOL = '__cup_has_assembly';

/** `nopl DISPLACEMENT(%rax,%rax)`, with a displacement that no compiler would choose. */
const marker = (kind: number): number[] => [0x0f, 0x1f, 0x84, 0x00, kind, 0xa5, 0xc0, 0xc9];

/** A no-op of 5 bytes comes before each statement's first marker. A jump may take its place. */
export const JUMP_SLOT = [0x0f, 0x1f, 0x44, 0x00, 0x00];
export const STATEMENT_BEGIN = marker(1);
export const STATEMENT_END = marker(2);
/** What precedes this in its section is assembly from outside any function. */
export const TOP_LEVEL_END = marker(3);

import { openGap, replaceBytes, type Draft } from './draft.js';
import type { Random } from './random.js';
import { erasePhrase, replacePhrase, replaceToken, replaceTokenByWord } from './text.js';

/** The data that mutators use besides the input itself. */
export interface MutatorContext {
  random: Random;
  /** Inputs to splice with. */
  inputs: readonly Uint8Array[];
  /** The words of the user's dictionary. */
  words: readonly Uint8Array[];
  /** The operands of the target's comparisons. The input-to-state stage adds them. */
  learnedWords: Uint8Array[];
  /** The target's constant strings. */
  literals: readonly Uint8Array[];
  /** A mutant may grow to this length at once. Beyond it, inputs grow a little at a time. */
  lengthLimit: number;
}

/** Changes the draft within its limit, or returns false if it does not apply. Allocates nothing. */
export type Mutator = (draft: Draft, context: MutatorContext) => boolean;

const BOUNDARY_VALUES = [
  0, 1, 2, 16, 32, 64, 100, 127, 128, 255, 256, 512, 1000, 1024, 4096, 32767, 32768, 65535, 65536,
  0x7fffffff, 0x80000000, -1, -2, -128, -129, -32768,
];
const WIDTHS = [1, 1, 2, 2, 4, 4, 8];
const NUMERALS = [...BOUNDARY_VALUES, 2 ** 32 - 1, 2 ** 32, 2n ** 63n, 2n ** 64n].map((value) =>
  Buffer.from(String(value)),
);
const ZERO = 0x30;
const SPACE = 0x20;

/** A length from 1 to `most`. Short ones are likelier, but every order of magnitude turns up. */
function pickLength(random: Random, most: number): number {
  const scale = random.below(4) > 0 ? 1 + random.below(3) : 1 + random.below(32 - Math.clz32(most));
  return 1 + random.below(Math.min(most, 1 << scale));
}

/** A place to insert at. The end is favoured, because a parser often stops there for lack of input. */
function pickGap({ size }: Draft, random: Random): number {
  return random.below(4) === 0 ? size : random.below(size + 1);
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

const flipBit: Mutator = ({ bytes, size }, { random }) => {
  if (size === 0) return false;
  bytes[random.below(size)] ^= 1 << random.below(8);
  return true;
};

const changeByte: Mutator = ({ bytes, size }, { random }) => {
  if (size === 0) return false;
  bytes[random.below(size)] ^= 1 + random.below(255);
  return true;
};

const scrambleBytes: Mutator = ({ bytes, size }, { random }) => {
  if (size === 0) return false;
  const length = pickLength(random, size);
  const at = random.below(size - length + 1);
  for (let i = at; i < at + length; i++) bytes[i] = random.below(256);
  return true;
};

const addToInteger: Mutator = ({ bytes, size }, { random }) => {
  const width = random.pick(WIDTHS);
  if (size < width) return false;
  const at = random.below(size - width + 1);
  const bigEndian = random.below(2) === 0;
  let carry = (1 + random.below(16)) * (random.below(2) * 2 - 1);
  for (let i = 0; i < width; i++) {
    const index = at + (bigEndian ? width - 1 - i : i);
    carry += bytes[index];
    bytes[index] = carry;
    carry >>= 8;
  }
  return true;
};

/** Writes a boundary value, or something that looks like a length field. */
const setInteger: Mutator = ({ bytes, size }, { random }) => {
  const width = random.pick(WIDTHS);
  if (size < width) return false;
  const at = random.below(size - width + 1);
  const bigEndian = random.below(2) === 0;
  let value = random.below(4) > 0 ? random.pick(BOUNDARY_VALUES) : size - random.below(at + 9);
  for (let i = 0; i < width; i++, value = Math.floor(value / 256)) {
    bytes[at + (bigEndian ? width - 1 - i : i)] = value;
  }
  return true;
};

const changeNumeral: Mutator = (draft, { random }) => {
  const { bytes, size } = draft;
  let start = random.below(size);
  while (start < size && !isDigit(bytes[start])) start++;
  if (start >= size) return false;
  let end = start;
  while (end < size && isDigit(bytes[end])) end++;
  if (random.below(2) === 0) return replaceBytes(draft, start, end - start, random.pick(NUMERALS));
  const digits = 1 + random.below(4);
  if (!openGap(draft, start, end - start, digits)) return false;
  for (let i = start; i < start + digits; i++) bytes[i] = ZERO + random.below(10);
  return true;
};

const eraseBytes: Mutator = (draft, { random }) => {
  if (draft.size < 2) return false;
  const length = pickLength(random, draft.size - 1);
  return openGap(draft, random.below(draft.size - length + 1), length, 0);
};

/** Parsers over-read when the input ends where they least expect it. */
const truncate: Mutator = (draft, { random }) => {
  if (draft.size < 2) return false;
  draft.size -= pickLength(random, draft.size - 1);
  return true;
};

const insertRandomBytes: Mutator = (draft, { random }) => {
  if (draft.size >= draft.limit) return false;
  const length = random.below(2) === 0 ? 1 : pickLength(random, draft.limit - draft.size);
  const at = pickGap(draft, random);
  openGap(draft, at, 0, length);
  for (let i = at; i < at + length; i++) draft.bytes[i] = random.below(256);
  return true;
};

const insertRun: Mutator = (draft, { random }) => {
  if (draft.size >= draft.limit) return false;
  const length = pickLength(random, draft.limit - draft.size);
  const at = pickGap(draft, random);
  const byte = random.below(2) === 0 ? random.below(256) : random.pick(BOUNDARY_VALUES);
  openGap(draft, at, 0, length);
  draft.bytes.fill(byte, at, at + length);
  return true;
};

/** Repeats a part right after itself, once or many times: long tokens, long lists, deep nesting. */
const repeatPart: Mutator = (draft, { random }) => {
  const { bytes, size, limit } = draft;
  if (size === 0 || size >= limit) return false;
  const length = pickLength(random, Math.min(size, limit - size));
  const end = length + random.below(size - length + 1);
  const added = length * pickLength(random, Math.floor((limit - size) / length));
  openGap(draft, end, 0, added);
  for (let i = end; i < end + added; i++) bytes[i] = bytes[i - length];
  return true;
};

const copyPart: Mutator = ({ bytes, size }, { random }) => {
  if (size < 2) return false;
  const length = pickLength(random, size - 1);
  const from = random.below(size - length + 1);
  bytes.copyWithin(random.below(size - length + 1), from, from + length);
  return true;
};

function placeWord(draft: Draft, random: Random, words: readonly Uint8Array[]): boolean {
  if (words.length === 0) return false;
  const word = random.pick(words);
  if (random.below(2) === 0) return replaceBytes(draft, pickGap(draft, random), 0, word);
  const at = random.below(draft.size);
  return replaceBytes(draft, at, Math.min(word.length, draft.size - at), word);
}

const placeUserWord: Mutator = (draft, { random, words }) => placeWord(draft, random, words);

const placeLearnedWord: Mutator = (draft, { random, learnedWords }) =>
  placeWord(draft, random, learnedWords);

/** Half of the time this puts spaces around the word, since a lexer needs them to see a keyword. */
const placeLiteral: Mutator = (draft, { random, literals }) => {
  if (literals.length === 0 || random.below(2) === 0) return placeWord(draft, random, literals);
  const word = random.pick(literals);
  const at = pickGap(draft, random);
  if (!openGap(draft, at, 0, word.length + 2)) return false;
  draft.bytes.set(word, at + 1);
  draft.bytes[at] = draft.bytes[at + word.length + 1] = SPACE;
  return true;
};

/** Inserts a part of another input, writes it over the draft, or replaces the draft's tail with it. */
const splice: Mutator = (draft, { random, inputs }) => {
  if (inputs.length === 0) return false;
  const other = random.pick(inputs);
  if (other.length === 0) return false;
  const length = 1 + random.below(Math.min(other.length, draft.limit));
  const from = random.below(2) === 0 ? 0 : random.below(other.length - length + 1);
  const at = pickGap(draft, random);
  const way = random.below(3);
  const tail = draft.size - at;
  const removed = way === 0 ? 0 : way === 1 ? Math.min(length, tail) : tail;
  if (!openGap(draft, at, removed, length)) return false;
  for (let i = 0; i < length; i++) draft.bytes[at + i] = other[from + i];
  return true;
};

export const MUTATORS: readonly { mutator: Mutator; weight: number }[] = [
  { mutator: flipBit, weight: 2 },
  { mutator: changeByte, weight: 3 },
  { mutator: scrambleBytes, weight: 1 },
  { mutator: addToInteger, weight: 2 },
  { mutator: setInteger, weight: 2 },
  { mutator: changeNumeral, weight: 1 },
  { mutator: eraseBytes, weight: 3 },
  { mutator: truncate, weight: 1 },
  { mutator: insertRandomBytes, weight: 2 },
  { mutator: insertRun, weight: 1 },
  { mutator: repeatPart, weight: 1 },
  { mutator: copyPart, weight: 1 },
  { mutator: placeUserWord, weight: 3 },
  { mutator: placeLearnedWord, weight: 4 },
  { mutator: placeLiteral, weight: 2 },
  { mutator: splice, weight: 3 },
  { mutator: replaceTokenByWord, weight: 3 },
  { mutator: replaceToken, weight: 4 },
  { mutator: replacePhrase, weight: 6 },
  { mutator: erasePhrase, weight: 2 },
];

const WEIGHTED = MUTATORS.flatMap(({ mutator, weight }) => Array<Mutator>(weight).fill(mutator));
const STACK_HEIGHTS = [1, 1, 1, 2, 2, 3, 4, 8];
const USUAL_GROWTH = 32;
const LEAP_ODDS = 16;

/** Applies a stack of mutators. It seldom lets an input grow much, because short inputs run faster. */
export function mutate(draft: Draft, context: MutatorContext): void {
  const { random } = context;
  const leap = random.below(LEAP_ODDS) === 0 ? context.lengthLimit : 0;
  draft.limit = Math.min(
    draft.limit,
    Math.max(leap, draft.size + USUAL_GROWTH + (draft.size >> 2)),
  );
  // With a limit of at least 1, some mutator always applies.
  for (let left = random.pick(STACK_HEIGHTS); left > 0;) {
    if (random.pick(WEIGHTED)(draft, context)) left--;
  }
}

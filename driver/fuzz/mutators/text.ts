// Mutators for text languages. They need no grammar: they exchange tokens, bracketed spans and
// phrases with those of other inputs, and so keep more of the syntax than a cut at any byte does.
import { openGap, type Draft } from './draft.js';
import type { Mutator, MutatorContext } from './mutators.js';
import type { Random } from './random.js';

const [BINARY, SPACE, WORD, OPENING, CLOSING, QUOTE] = [0, 1, 2, 3, 4, 5];
/** The class of each byte. Any other sign is a token by itself. */
const CLASSES = Uint8Array.from({ length: 256 }, (_, byte) =>
  [/[^\t\n\r -~]/, /\s/, /\w/, /[([{]/, /[)\]}]/, /["'`]/, /./].findIndex((pattern) =>
    pattern.test(String.fromCharCode(byte)),
  ),
);
const BLANK = 0x20;
/** An input is taken for text if at most one of so many random bytes is not. */
const SAMPLES = 8;
/** A phrase has up to this many tokens and spans. */
const MAX_PHRASE = 8;
/** This many places in other inputs are tried, for a phrase that fits its new surroundings. */
const SEARCHES = 8;

const areWords = (left: number, right: number): boolean =>
  CLASSES[left] === WORD && CLASSES[right] === WORD;

function isText(bytes: Uint8Array, size: number, random: Random): boolean {
  let binary = 0;
  for (let i = 0; i < SAMPLES && size > 0; i++)
    if (CLASSES[bytes[random.below(size)]] === BINARY) binary++;
  return size > 0 && binary <= 1;
}

/** The start of the token at `at`, or of the next one if that is white space. */
function tokenStart(bytes: Uint8Array, size: number, at: number): number {
  if (CLASSES[bytes[at]] === WORD) while (at > 0 && CLASSES[bytes[at - 1]] === WORD) at--;
  while (at < size && CLASSES[bytes[at]] === SPACE) at++;
  return at;
}

/** The end of the token at `at`. A string counts as one, and so does a span between brackets. */
function itemEnd(bytes: Uint8Array, size: number, at: number): number {
  const kind = CLASSES[bytes[at]];
  let end = at + 1;
  if (kind === WORD) while (end < size && CLASSES[bytes[end]] === WORD) end++;
  if (kind !== OPENING && kind !== QUOTE) return end;
  for (let depth = 1; end < size; end++) {
    if (kind === QUOTE) depth = bytes[end] === bytes[at] ? 0 : 1;
    else if (CLASSES[bytes[end]] === OPENING) depth++;
    else if (CLASSES[bytes[end]] === CLOSING) depth--;
    if (depth === 0) return end + 1;
  }
  return at + 1;
}

/** The end of up to `items` tokens and spans from `at`. It stops before a bracket that it did not open. */
function phraseEnd(bytes: Uint8Array, size: number, at: number, items: number): number {
  let end = at;
  for (; items > 0 && at < size && CLASSES[bytes[at]] !== CLOSING; items--) {
    at = end = itemEnd(bytes, size, at);
    while (at < size && CLASSES[bytes[at]] === SPACE) at++;
  }
  return end;
}

/** Puts `source[from..to]` in the place of `draft[at..end]`, with a blank wherever two words would join. */
function put(
  draft: Draft,
  at: number,
  end: number,
  source: Uint8Array,
  from: number,
  to: number,
): boolean {
  if (to <= from) return false;
  const { bytes, size } = draft;
  const before = Number(at > 0 && areWords(bytes[at - 1], source[from]));
  const after = Number(end < size && areWords(source[to - 1], bytes[end]));
  if (!openGap(draft, at, end - at, before + to - from + after)) return false;
  if (before) bytes[at++] = BLANK;
  while (from < to) bytes[at++] = source[from++];
  if (after) bytes[at] = BLANK;
  return true;
}

/** Returns the draft's size if there is none to change. A closing bracket goes only with its span. */
function pickToken({ bytes, size }: Draft, random: Random): number {
  if (!isText(bytes, size, random)) return size;
  const at = tokenStart(bytes, size, random.below(size));
  return at < size && CLASSES[bytes[at]] === CLOSING ? size : at;
}

/** Replaces `draft[at..end]` by a phrase of another input, if possible one that starts alike. */
function graft(
  draft: Draft,
  at: number,
  end: number,
  items: number,
  { inputs, random }: MutatorContext,
): boolean {
  const kind = CLASSES[draft.bytes[at]];
  for (let left = inputs.length > 0 ? SEARCHES : 0; left > 0; left--) {
    const other = random.pick(inputs);
    const from = tokenStart(other, other.length, random.below(other.length));
    if (from >= other.length || (left > 1 && CLASSES[other[from]] !== kind)) continue;
    return put(draft, at, end, other, from, phraseEnd(other, other.length, from, items));
  }
  return false;
}

/** Replaces a token or a span by one of the target's strings, or by a word of the dictionary. */
export const replaceTokenByWord: Mutator = (draft, { random, words, literals }) => {
  const choices = words.length > 0 && random.below(2) === 0 ? words : literals;
  const at = pickToken(draft, random);
  if (at >= draft.size || choices.length === 0) return false;
  const word = random.pick(choices);
  return put(draft, at, itemEnd(draft.bytes, draft.size, at), word, 0, word.length);
};

/** Replaces a token or a span by one of another input. */
export const replaceToken: Mutator = (draft, context) => {
  const at = pickToken(draft, context.random);
  return at < draft.size && graft(draft, at, itemEnd(draft.bytes, draft.size, at), 1, context);
};

/** Puts a phrase of another input before a token, or in the place of a phrase. */
export const replacePhrase: Mutator = (draft, context) => {
  const { random } = context;
  const at = pickToken(draft, random);
  if (at >= draft.size) return false;
  const removed = random.below(2) * (1 + random.below(MAX_PHRASE / 2));
  const end = phraseEnd(draft.bytes, draft.size, at, removed);
  return graft(draft, at, end, 1 + random.below(MAX_PHRASE), context);
};

export const erasePhrase: Mutator = (draft, { random }) => {
  const at = pickToken(draft, random);
  const end = phraseEnd(draft.bytes, draft.size, at, 1 + random.below(MAX_PHRASE / 2));
  if (end <= at) return false;
  const joinsWords = at > 0 && end < draft.size && areWords(draft.bytes[at - 1], draft.bytes[end]);
  if (joinsWords) draft.bytes[at] = BLANK;
  return openGap(draft, at + Number(joinsWords), end - at - Number(joinsWords), 0);
};

// The input-to-state stage's candidates. Where one operand of a comparison appears in the input, a
// candidate replaces it with the other operand.
import type { Comparison } from '../executor/protocol.js';
import type { Random } from '../mutators/random.js';

const MAX_PLACES = 24;
const MAX_TOKEN_BYTES = 64;

/** A change to an input: `added` takes the place of `removed` bytes at offset `at`. */
export interface Candidate {
  at: number;
  removed: number;
  added: Uint8Array;
}

export function toInteger(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

function toBytes(value: bigint, width: number): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, value));
  return bytes.subarray(0, width);
}

function reversed(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes).reverse();
}

/** The fewest bytes from which the integer could have been zero- or sign-extended. */
export function significantWidth(integer: Buffer): number {
  const filler = integer[integer.length - 1] === 0xff ? 0xff : 0;
  let width = integer.length;
  while (width > 1 && integer[width - 1] === filler && (!filler || integer[width - 2] >= 0x80)) {
    width--;
  }
  return width;
}

/** Whether the bytes are some text and its terminator. */
export function isCString(bytes: Buffer): boolean {
  return bytes.length > 1 && bytes.indexOf(0) === bytes.length - 1;
}

/** Returns some offsets of `pattern`. The search starts at random, so any offset can be among them. */
function findPlaces(input: Buffer, pattern: Buffer, random: Random): number[] {
  const places: number[] = [];
  const start = random.below(input.length + 1);
  for (const [from, to] of [
    [start, input.length + 1],
    [0, start],
  ]) {
    for (let next = from; next < to && places.length < MAX_PLACES;) {
      const at = input.indexOf(pattern, next);
      if (at < 0 || at >= to) break;
      places.push(at);
      next = at + 1;
    }
  }
  return places;
}

function* replacements(
  input: Buffer,
  pattern: Buffer,
  choices: Buffer[],
  random: Random,
): Generator<Candidate> {
  const places = findPlaces(input, pattern, random);
  for (const added of choices)
    for (const at of places) yield { at, removed: pattern.length, added };
}

/**
 * A range check compiles to `x - low < count`. The log then lacks `x`, but it shows the distance by
 * which `x` must change, so this adds that distance to one field after another.
 */
function* shifts(
  input: Buffer,
  distance: bigint,
  width: number,
  random: Random,
): Generator<Candidate> {
  const places = input.length - width + 1;
  const first = random.below(Math.max(1, places - MAX_PLACES + 1));
  for (let at = first; at < Math.min(places, first + MAX_PLACES); at++) {
    const field = input.subarray(at, at + width);
    yield { at, removed: width, added: toBytes(toInteger(field) + distance, width) };
    const added = toBytes(toInteger(reversed(field)) + distance, width).reverse();
    yield { at, removed: width, added };
  }
}

function* resizes(input: Buffer, size: number, random: Random): Generator<Candidate> {
  for (const wanted of [size, size + 1, size - 1].filter((value) => value >= 0)) {
    const length = Math.max(0, wanted - input.length);
    const at = Math.min(wanted, input.length);
    const added = Uint8Array.from({ length }, () => random.below(256));
    yield { at, removed: input.length - at, added };
  }
}

function* integerCandidates(
  input: Buffer,
  seen: Buffer,
  wanted: Buffer,
  maxLength: number,
  random: Random,
): Generator<Candidate> {
  const [from, to] = [toInteger(seen), toInteger(wanted)];
  if (from === BigInt(input.length) && to <= maxLength) yield* resizes(input, Number(to), random);

  // The comparison may be an inequality, so the neighbours are tried as well.
  const values = [to, to + 1n, to - 1n];
  const width = Math.max(significantWidth(seen), significantWidth(wanted));
  const pattern = seen.subarray(0, width);
  const choices = values.map((value) => toBytes(value, width));
  yield* replacements(input, pattern, choices, random);
  if (width > 1) yield* replacements(input, reversed(pattern), choices.map(reversed), random);

  if (seen.length >= 4) {
    const numeral = (value: bigint): Buffer =>
      Buffer.from(String(BigInt.asIntN(seen.length * 8, value)));
    yield* replacements(input, numeral(from), values.map(numeral), random);
    // `atoi` also returns 0 for text without digits, so the numeral is inserted at either end.
    if (from === 0n && width > 1) {
      for (const at of [0, input.length]) yield { at, removed: 0, added: numeral(to) };
    }
  }
  if (width > 1 && !input.includes(pattern) && !input.includes(reversed(pattern))) {
    for (const value of values) yield* shifts(input, value - from, seen.length, random);
  }
}

function* stringCandidates(
  input: Buffer,
  seen: Buffer,
  wanted: Buffer,
  random: Random,
): Generator<Candidate> {
  // The logged operand may be only the start of a longer string. A terminator cuts off the rest.
  const terminated = Buffer.concat([wanted, Buffer.of(0)]);
  const choices = seen.length === wanted.length ? [wanted] : [wanted, terminated];
  // An empty string matches at every offset, but it most likely came from the input's end.
  if (seen.length === 0) yield { at: input.length, removed: 0, added: wanted };
  yield* replacements(input, seen, choices, random);
  // The optimiser turns `strcmp` into `bcmp`, which goes on past a terminator that the target wrote.
  if (!isCString(wanted)) return;
  const added = wanted.subarray(0, -1);
  if (seen.includes(0)) {
    yield* stringCandidates(input, seen.subarray(0, seen.indexOf(0)), added, random);
    return;
  }
  // `bcmp` also does not show where a longer token ends, so every length is tried.
  const at = input.indexOf(seen);
  const longest = at < 0 ? 0 : Math.min(input.length - at, MAX_TOKEN_BYTES);
  for (let removed = seen.length; removed <= longest; removed++) yield { at, removed, added };
}

/** Yields changes to `input` that may reverse the comparison's result, likeliest first. */
export function* candidatesFor(
  input: Buffer,
  { integers, constant, left, right }: Comparison,
  maxLength: number,
  random: Random,
): Generator<Candidate> {
  const directions = [[right, left], ...(constant ? [] : [[left, right]])];
  for (const [seen, wanted] of directions) {
    yield* integers
      ? integerCandidates(input, seen, wanted, maxLength, random)
      : stringCandidates(input, seen, wanted, random);
  }
}

// The ways in which an input can hold a checksum. Given the operand that the target read from the
// input and the one that it computed, an encoding finds the first and writes the second over it.
import { significantWidth, toInteger, type Candidate } from './candidates.js';

const MAX_PLACES = 512;
const ZERO = 0x30;

export interface Operands {
  stored: Buffer;
  computed: Buffer;
  integers: boolean;
}

export interface Encoding {
  /** One change for each place that holds the stored operand. */
  patches(input: Buffer, operands: Operands): Candidate[];
  /** The computed operand as a numeral, in an encoding that has those. */
  numeral?(computed: Buffer): Buffer;
}

function placesOf(input: Buffer | string, pattern: string): number[] {
  const places: number[] = [];
  const find = (from: number): number =>
    typeof input === 'string'
      ? input.indexOf(pattern, from)
      : input.indexOf(pattern, from, 'latin1');
  if (pattern.length === 0) return places;
  for (let at = find(0); at >= 0 && places.length < MAX_PLACES; at = find(at + 1)) places.push(at);
  return places;
}

/** Digits may be stored in either case. This keeps every byte at its offset. */
const inLowerCase = (input: Buffer): string => input.toString('latin1').toLowerCase();

const inCase = (digits: string, isUpper: boolean): Buffer =>
  Buffer.from(isUpper ? digits.toUpperCase() : digits);

/** A field may be narrower than the integer that it was read into. */
function asBytes(isReversed: boolean): Encoding {
  return {
    patches(input, { stored, computed, integers }) {
      const width = integers
        ? Math.max(significantWidth(stored), significantWidth(computed))
        : Infinity;
      const [old, added] = [stored, computed].map((operand) =>
        isReversed ? Buffer.from(operand.subarray(0, width)).reverse() : operand.subarray(0, width),
      );
      const places = placesOf(input, old.toString('latin1'));
      return places.map((at) => ({ at, removed: old.length, added }));
    },
  };
}

/** A numeral keeps its length if it can: it takes over leading zeros, or is padded with them. */
function asNumeral(radix: number, isUpper = false): Encoding {
  const digitsOf = (integer: Buffer): string => toInteger(integer).toString(radix);
  return {
    numeral: (computed) => inCase(digitsOf(computed), isUpper),
    patches(input, { stored, computed, integers }) {
      if (!integers) return [];
      const [old, digits] = [digitsOf(stored), digitsOf(computed)];
      const added = inCase(digits.padStart(old.length, '0'), isUpper);
      return placesOf(inLowerCase(input), old).map((at) => {
        const end = at + old.length;
        while (end - at < added.length && input[at - 1] === ZERO) at--;
        return { at, removed: end - at, added };
      });
    },
  };
}

/** The target decodes a digest's text, and compares the bytes. */
function asHexBytes(isUpper: boolean): Encoding {
  return {
    patches(input, { stored, computed }) {
      const added = inCase(computed.toString('hex'), isUpper);
      const places = placesOf(inLowerCase(input), stored.toString('hex'));
      return places.map((at) => ({ at, removed: 2 * stored.length, added }));
    },
  };
}

export const ENCODINGS = {
  bytes: asBytes(false),
  reversedBytes: asBytes(true),
  decimal: asNumeral(10),
  hexadecimal: asNumeral(16),
  upperHexadecimal: asNumeral(16, true),
  octal: asNumeral(8),
  hexBytes: asHexBytes(false),
  upperHexBytes: asHexBytes(true),
};

export function applyPatch(input: Buffer, { at, removed, added }: Candidate): Buffer {
  return Buffer.concat([input.subarray(0, at), added, input.subarray(at + removed)]);
}

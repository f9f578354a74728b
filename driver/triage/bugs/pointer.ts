// The fields of an enriched pointer. runtime/layout.h draws them.
import { ENRICHED, GENERATION_MASK, ID_SHIFT, SLOT_SHIFT } from '../../../instrument/layout.js';

/** No ID is issued from here up, so such words are negative numbers or kernel addresses. */
const UNISSUED = 0xffn << 56n;

export function isEnriched(word: bigint): boolean {
  return word >= ENRICHED && word < UNISSUED;
}

export function idOf(pointer: bigint): number {
  return Number((pointer & ~ENRICHED) >> ID_SHIFT);
}

export function slotOf(pointer: bigint): number {
  return Number((pointer & ~ENRICHED) >> SLOT_SHIFT);
}

export function generationOf(pointer: bigint): number {
  return Number((pointer >> ID_SHIFT) & GENERATION_MASK);
}

export function offsetFieldOf(pointer: bigint): bigint {
  return BigInt.asUintN(Number(ID_SHIFT), pointer);
}

/** Signed, and in 64 bits: an index can carry into the ID. */
export function distance(from: bigint, to: bigint): number {
  return Number(BigInt.asIntN(64, to - from));
}

export function hexadecimal(word: bigint): string {
  return `0x${word.toString(16)}`;
}

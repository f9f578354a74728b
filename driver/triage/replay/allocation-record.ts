// The file through which a replay is told which allocation to fail, and says which one did.
// runtime/executor/allocations.h specifies it.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { CHOICE } from '../../fuzz/executor/annex.js';
import { hexadecimal } from '../bugs/pointer.js';

export const ALLOCATION_FRAMES = 24;
/** Byte offsets in `struct cup_allocation_record`. */
export const ALLOCATION_RECORD = { frames: CHOICE.bytes, size: 128, bytes: 136 } as const;

/**
 * An allocation, by its number among the input's, or by its stack's hash and how many earlier ones
 * had that stack. The first form outlasts a rebuild, and the second a change of the input.
 */
export type AllocationChoice = { number: number } | { stack: number; turn: number };

/** No input makes this many allocations, so a replay with this choice only counts them. */
export const NO_ALLOCATION: AllocationChoice = { number: 2 ** 32 - 1 };

export function writeChoice(path: string, choice: AllocationChoice): void {
  const bytes = Buffer.alloc(ALLOCATION_RECORD.bytes);
  if ('number' in choice) bytes.writeUInt32LE(choice.number, CHOICE.wantedNumber);
  else {
    bytes.writeUInt32LE(choice.stack, CHOICE.wantedStack);
    bytes.writeUInt32LE(choice.turn, CHOICE.wantedTurn);
  }
  writeFileSync(path, bytes);
}

/** Removes the file. Returns the number of allocations, and a line for the log if one failed. */
export function takeRecord(path: string): { count: number; line?: string } {
  const bytes = Buffer.alloc(ALLOCATION_RECORD.bytes);
  try {
    readFileSync(path).copy(bytes);
  } catch {
    // The target has removed the file, so nothing is known.
  }
  rmSync(path, { force: true });
  const [count, number] = [CHOICE.count, CHOICE.number].map((at) => bytes.readUInt32LE(at));
  if (number === 0) return { count };
  const frames = Array.from({ length: ALLOCATION_FRAMES }, (_, depth) =>
    bytes.readUInt32LE(ALLOCATION_RECORD.frames + 4 * depth),
  );
  const line = JSON.stringify({
    record: 'failed-allocation',
    number,
    size: hexadecimal(bytes.readBigUInt64LE(ALLOCATION_RECORD.size)),
    stack: bytes.readUInt32LE(CHOICE.stack),
    turn: bytes.readUInt32LE(CHOICE.turn),
    returns: frames.filter(Boolean).map((address) => hexadecimal(BigInt(address))),
  });
  return { count, line };
}

/** Puts the line after the log's first, which names the format. */
export const addToLog = (log: string, line: string): string =>
  log.replace('\n', () => `\n${line}\n`);

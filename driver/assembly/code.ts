// Finds the instructions of a piece. Taking data for code does no harm here: its translation is never
// entered. Only patches.ts, which changes the original, must be sure.
import {
  STATUS_FLAGS,
  decodeInstruction,
  fallsThrough,
  runsInOriginal,
  successorsOf,
  type Instruction,
} from './instructions.js';
import type { Piece } from './pieces.js';

export interface Code {
  piece: Piece;
  /** By address. They may overlap, where a jump goes into the middle of one. */
  instructions: Instruction[];
  at: Map<number, Instruction>;
  /** The places whose address is taken, by a relocation or by an instruction. */
  taken: Set<number>;
  /** The places that a jump, a call or an indirect jump may lead to, as far as we know. */
  targets: Set<number>;
  /** Where a jump would lead if there were one that we have not found. */
  suspects: Set<number>;
  /** Decodes at a place that is not among the instructions. */
  decodePadding(address: number): Instruction | undefined;
}

/** A translation lies within this of its original, so it can name what lies within the rest of 2 GiB. */
const REACH = 2 ** 30 + 2 ** 29;

/** The offsets that a table at `table` leads to, if it holds distances from its own start. */
function readJumpTable(bytes: Buffer, table: number): number[] {
  const offsets: number[] = [];
  for (let at = table; at >= 0 && at + 4 <= bytes.length; at += 4) {
    const offset = table + bytes.readInt32LE(at);
    if (offset < 0 || offset >= bytes.length || (offset >= table && offset < at + 4)) break;
    offsets.push(offset);
  }
  return offsets;
}

/** The offset that the bytes at `at` would jump to, or NaN if they are not a direct jump or call. */
function targetIfJump(bytes: Buffer, at: number): number {
  const opcode = bytes[at];
  const isShort = opcode >> 4 === 7 || opcode === 0xeb || (opcode >= 0xe0 && opcode <= 0xe3);
  if (isShort && at + 2 <= bytes.length) return at + 2 + bytes.readInt8(at + 1);
  const isNear =
    opcode === 0xe8 || opcode === 0xe9 || (opcode >> 4 === 8 && bytes[at - 1] === 0x0f);
  return isNear && at + 5 <= bytes.length ? at + 5 + bytes.readInt32LE(at + 1) : NaN;
}

/** `bytes` are those of the piece. With `isRelocatable`, the dynamic linker may still change them. */
export function readCode(piece: Piece, bytes: Buffer, isRelocatable: boolean): Code {
  const { start, end, labels, references } = piece;
  const at = new Map<number, Instruction>();
  const [taken, targets] = [new Set(references), new Set(references)];
  const suspects = new Set<number>();
  const isKnown = new Uint8Array(bytes.length);
  const unsettled = new Set(isRelocatable ? piece.absolute : []);
  const data = new Set<number>();
  for (const label of labels) {
    targets.add(label.at);
    if (label.kind !== 'data') continue;
    data.add(label.at);
    isKnown.fill(1, label.at - start, label.at - start + label.size);
  }

  function decodeAt(address: number): Instruction {
    const instruction = decodeInstruction(bytes.subarray(address - start), address);
    const { next, relative, target } = instruction;
    const isFar = [relative?.address, target].some((to) => Math.abs((to ?? next) - next) > REACH);
    // Of all instructions, only `movabs` has room for an address, in its last eight bytes.
    if (isFar || (next - 8 > address && unsettled.has(next - 8)))
      Object.assign(instruction, { flow: isFar ? 'stop' : 'native', accesses: [] });
    return instruction;
  }

  function follow(pending: number[]): void {
    for (let address; (address = pending.pop()) !== undefined;) {
      if (address < start || address >= end || at.has(address) || data.has(address)) continue;
      const instruction = decodeAt(address);
      at.set(address, instruction);
      isKnown.fill(1, address - start, instruction.next - start);
      if (instruction.relative) taken.add(instruction.relative.address);
      if (instruction.target !== undefined) {
        targets.add(instruction.target);
        pending.push(instruction.target);
      }
      if (fallsThrough(instruction)) pending.push(instruction.next);
    }
  }

  const functions = labels.filter(({ kind }) => kind === 'function').map((label) => label.at);
  follow(piece.isStatement ? [start] : functions);
  const isCertain = isKnown.slice();
  follow([...targets]);
  follow([...taken]);
  // A jump table may lead to any code that nothing else does, and so may an exception.
  const isOpen = piece.hasLandingPads || [...at.values()].some(({ flow }) => flow === 'indirect');
  if (isOpen) {
    const cases = [...taken].flatMap((table) => readJumpTable(bytes, table - start));
    for (const offset of cases) targets.add(start + offset);
    follow(cases.map((offset) => start + offset));
    for (let gap = isKnown.indexOf(0); gap >= 0; gap = isKnown.indexOf(0, gap + 1)) {
      targets.add(start + gap);
      follow([start + gap]);
    }
  }
  // Data that was taken for code may have hidden a jump that follows it.
  for (let offset = 0; isOpen && offset < bytes.length; offset++)
    if (!isCertain[offset]) suspects.add(start + targetIfJump(bytes, offset));
  for (const address of taken) targets.add(address);
  const instructions = [...at.values()].sort((a, b) => a.address - b.address);
  const decodePadding = (address: number): Instruction | undefined =>
    address < end ? decodeAt(address) : undefined;
  return { piece, instructions, at, taken, targets, suspects, decodePadding };
}

/** Solves a backward flow problem. `transfer` is given the union of its successors' values. */
function solveBackwards(
  { instructions, at }: Code,
  outside: number,
  transfer: (instruction: Instruction, after: number) => number,
): Map<Instruction, number> {
  const values = new Map<Instruction, number>();
  const valueAt = (address: number): number =>
    at.has(address) ? (values.get(at.get(address)!) ?? 0) : outside;
  const order = instructions.toReversed().map((one) => [one, successorsOf(one)] as const);
  for (let hasChanged = true; hasChanged;) {
    hasChanged = false;
    for (const [instruction, successors] of order) {
      const after = successors.reduce(
        (sum, to) => sum | valueAt(to),
        successors.length ? 0 : outside,
      );
      const value = transfer(instruction, after);
      hasChanged ||= value !== (values.get(instruction) ?? 0);
      values.set(instruction, value);
    }
  }
  return values;
}

const liveBefore = ({ flow, flagsRead, flagsReplaced }: Instruction, after: number): number =>
  flagsRead | (flow === 'next' ? after & ~flagsReplaced : after);

/**
 * The flags that this code may read as a routine has left them: after a call, or at the start of the
 * routine that is called next. Compilers' code reads none.
 */
export function findReturnedFlags(code: Code): number {
  const calls = code.instructions.filter(({ flow }) => flow === 'call');
  // A statement may hand flags to the code around it.
  const outside = code.piece.isStatement ? STATUS_FLAGS : 0;
  const live = solveBackwards(code, outside, (instruction, after) =>
    runsInOriginal(instruction) ? 0 : liveBefore(instruction, after),
  );
  const starts = code.piece.labels.filter(({ kind }) => kind === 'function').map(({ at }) => at);
  const places = [...starts, ...calls.flatMap(({ next, target }) => [next, target ?? next])];
  return places.reduce((sum, at) => sum | (live.get(code.at.get(at)!) ?? outside), 0);
}

/** The flags that are needed before each instruction, if callers may need those that are `returned`. */
export const findLiveFlags = (code: Code, returned: number): Map<Instruction, number> =>
  solveBackwards(code, STATUS_FLAGS, (instruction, after) =>
    instruction.flow === 'return' ? returned : liveBefore(instruction, after),
  );

/** For each instruction, 1 if an access may follow before the translation is left, and else 0. */
export const findWaysToAccesses = (code: Code): Map<Instruction, number> =>
  solveBackwards(code, 0, ({ accesses, flow }, after) =>
    accesses.length > 0 || flow === 'indirect' ? 1 : after,
  );

// A check needs two registers, and assembly may have a use for every one. So the code is divided into
// runs, each of which leaves some registers unnamed. Those are saved where the run is entered and
// restored where it is left, and a loop inside one run pays for that only once.
import type { Access } from './accesses.js';
import { RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP } from './iced.js';
import { CARRY_FLAG, type Instruction } from './instructions.js';

export interface Check {
  /** The register that holds the offset of the table's entry. */
  entry: number;
  /** That register is likely to have the right entry already, so it is tried first. */
  isCached: boolean;
}

export interface Run {
  /** The register that holds the address. */
  address: number;
  /** The register that holds the carry during a check, where no other flag is needed. */
  carry?: number;
  borrowed: number[];
  /** Those that must name some entry from the start. */
  caches: number[];
  checks: Map<Access, Check>;
}

/** %rax is needed to save the flags, and stack walks need %rbp. */
const LENDABLE = [RBX, RCX, RDX, RSI, RDI, 8, 9, 10, 11, 12, 13, 14, 15];
const RESERVED = (1 << RAX) | (1 << RSP) | (1 << RBP);
const LOW_REGISTERS = 0xff;
const FEWEST_REGISTERS = 2;
/** Outside a loop, a register for one pointer's entry pays for itself from this many accesses. */
const ACCESSES_FOR_CACHE = 3;

const MAY_BORROW = new Set(['next', 'jump', 'branch', 'loop']);
const mayBorrow = ({ flow, stack }: Instruction): boolean =>
  MAY_BORROW.has(flow) && stack !== 'used';
const needsLowAddress = ({ hasHighByte, accesses }: Instruction): boolean =>
  !!hasHighByte && accesses.length > 0;
const rootOf = ({ address }: Access): number => address.base ?? address.index!;
const freeAmong = (used: number): number[] => LENDABLE.filter((one) => !(used & (1 << one)));

/** How far a run from `first` can reach, up to `limit`, if it is to leave `wanted` registers free. */
function endOfRun(all: Instruction[], first: number, limit: number, wanted: number): number {
  let [used, isLow, end] = [RESERVED, false, first];
  for (; end < limit && mayBorrow(all[end]); end++) {
    const isNew = (all[end].registers & ~used) !== 0;
    used |= all[end].registers;
    isLow ||= needsLowAddress(all[end]);
    if (isNew && freeAmong(used).length < wanted) break;
    if (isLow && (used & LOW_REGISTERS) === LOW_REGISTERS) break;
  }
  return end;
}

/** The registers that the accesses take their pointers from, most used first. */
function countRoots(instructions: Instruction[]): [root: number, count: number][] {
  const counts = new Map<number, number>();
  for (const { accesses } of instructions)
    for (const root of accesses.map(rootOf)) counts.set(root, (counts.get(root) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => b - a);
}

function planRun(instructions: Instruction[], isLoop: boolean, wantsCarry: boolean): Run {
  const [address, ...free] = freeAmong(instructions.reduce((sum, it) => sum | it.registers, 0));
  const carry = wantsCarry && free.length > 1 ? free.splice(-1) : [];
  const entryOf = new Map<number, number>();
  let next = 0;
  for (const [root, count] of countRoots(instructions)) {
    entryOf.set(root, free[next]);
    if ((isLoop || count >= ACCESSES_FOR_CACHE) && next + 1 < free.length) next++;
  }
  const checks = new Map<Access, Check>();
  /** By an entry's register, the root that it was last used for. */
  const held = new Map<number, number>();
  // In a loop, the second pass sees what the first has left in the registers.
  for (const { accesses, overwritten } of isLoop
    ? [...instructions, ...instructions]
    : instructions) {
    for (const access of accesses) {
      const entry = entryOf.get(rootOf(access))!;
      checks.set(access, { entry, isCached: held.get(entry) === rootOf(access) });
      held.set(entry, rootOf(access));
    }
    for (const [entry, root] of held) if (overwritten & (1 << root)) held.delete(entry);
  }
  const cached = [...checks.values()].filter(({ isCached }) => isCached);
  const caches = [...new Set(cached.map(({ entry }) => entry))];
  const borrowed = [address, ...carry, ...new Set(entryOf.values())];
  return { address, carry: carry[0], borrowed, caches, checks };
}

/** The positions from a backward jump's target to just after that jump, longest first. */
function findLoops(instructions: Instruction[]): [first: number, end: number][] {
  const positions = new Map(instructions.map(({ address }, position) => [address, position]));
  return instructions
    .flatMap((instruction, position): [number, number][] => {
      const first = mayBorrow(instruction) ? positions.get(instruction.target ?? NaN) : undefined;
      return first !== undefined && first <= position ? [[first, position + 1]] : [];
    })
    .sort(([a, aEnd], [b, bEnd]) => bEnd - b - (aEnd - a));
}

/** Every instruction with an access is in a run. */
export function planRuns(
  instructions: Instruction[],
  liveFlags: Map<Instruction, number>,
): Map<Instruction, Run> {
  const runs = new Map<Instruction, Run>();
  const isClaimed = new Uint8Array(instructions.length);
  function claim(first: number, end: number, isLoop: boolean): void {
    const members = instructions.slice(first, end);
    if (members.every(({ accesses }) => accesses.length === 0)) return;
    const wantsCarry = members.some(
      (it) => it.accesses.length > 0 && liveFlags.get(it) === CARRY_FLAG,
    );
    const run = planRun(members, isLoop, wantsCarry);
    for (const member of members) runs.set(member, run);
    isClaimed.fill(1, first, end);
  }

  // An outer loop is one run only if each of its pointers then gets a register for its entry.
  const loops = findLoops(instructions).filter(
    ([first, end]) => endOfRun(instructions, first, end, FEWEST_REGISTERS) === end,
  );
  const isRoomy = ([first, end]: [number, number]): boolean =>
    endOfRun(instructions, first, end, 1 + countRoots(instructions.slice(first, end)).length) ===
    end;
  for (const [first, end] of [...loops.filter(isRoomy), ...loops])
    if (!isClaimed.subarray(first, end).includes(1)) claim(first, end, true);

  for (let first = 0, limit = 0; first < instructions.length; first++) {
    if (isClaimed[first] || instructions[first].accesses.length === 0) continue;
    if (limit <= first) limit = (isClaimed.indexOf(1, first) + 1 || instructions.length + 1) - 1;
    let end = endOfRun(instructions, first, limit, FEWEST_REGISTERS);
    while (instructions[end - 1].accesses.length === 0) end--;
    claim(first, end, false);
  }
  return runs;
}

// Splits a function's machine code into basic blocks, and finds where each can go next.
import { createRequire } from 'node:module';
import type * as Iced from 'iced-x86';
import { JUMP_SLOT, STATEMENT_BEGIN } from '../../instrument/assembly-markers.js';

/** Up to `size` bytes of the module, from an address. */
export type ReadMemory = (address: number, size: number) => Buffer;

export interface Extent {
  start: number;
  end: number;
}

export interface Block extends Extent {
  /** The address of its last instruction. */
  last: number;
  /** Where it can jump or fall through to, in any function. */
  successors: number[];
  /** The function that it ends by calling. */
  callee?: number;
  /** The addresses that its instructions name. Those of functions may be called later. */
  references: number[];
  /** It returns, or jumps to where the code does not say. */
  leaves: boolean;
}

/** A switch's table holds addresses of 8 bytes, or offsets of 4 bytes from its own start. */
interface JumpTable {
  address: number;
  entryBytes: number;
}

interface Step extends Omit<Block, 'last'> {
  endsBlock: boolean;
  table?: JumpTable;
}

const MAX_CASES = 4096;
const loadIced = (): typeof Iced => createRequire(import.meta.url)('iced-x86');

/** Inline assembly is entered by a jump to its translation, which does what the statement does. */
function withoutTranslations(code: Buffer): Buffer {
  const [original, marker] = [Buffer.from(code), Buffer.from(STATEMENT_BEGIN)];
  for (let at = 0; (at = original.indexOf(marker, at + JUMP_SLOT.length)) >= 0;)
    original.set(JUMP_SLOT, at - JUMP_SLOT.length);
  return original;
}

function decode(read: ReadMemory, { start, end }: Extent): Step[] {
  const { Decoder, DecoderOptions, FlowControl, Instruction, Mnemonic, OpKind, Register } =
    loadIced();
  const decoder = new Decoder(
    64,
    withoutTranslations(read(start, end - start)),
    DecoderOptions.None,
  );
  const instruction = new Instruction();
  const steps: Step[] = [];
  /** By register, the address that `lea` last put there. */
  const addresses = new Map<number, number>();
  let table: JumpTable | undefined;
  decoder.ip = BigInt(start);
  for (let at = start; decoder.canDecode; at = steps.at(-1)!.end) {
    decoder.decodeOut(instruction);
    const { flowControl: flow, memoryBase, memoryIndexScale, mnemonic } = instruction;
    const next = at + instruction.length;
    const step: Step = {
      start: at,
      end: next,
      successors: [next],
      references: [],
      leaves: false,
      endsBlock: flow !== FlowControl.Next,
    };
    steps.push(step);
    if (
      memoryBase === Register.RIP ||
      (memoryBase === Register.None && instruction.memoryDisplSize)
    ) {
      const address = Number(instruction.memoryDisplacement);
      step.references.push(address);
      if (mnemonic === Mnemonic.Lea) addresses.set(instruction.op0Register, address);
      if (memoryIndexScale === 8) table = { address, entryBytes: 8 };
    } else if (
      mnemonic === Mnemonic.Movsxd &&
      memoryIndexScale === 4 &&
      addresses.has(memoryBase)
    ) {
      table = { address: addresses.get(memoryBase)!, entryBytes: 4 };
    } else if (
      mnemonic === Mnemonic.Mov &&
      instruction.op1Kind >= OpKind.Immediate32 &&
      instruction.op1Kind <= OpKind.Immediate32to64
    ) {
      step.references.push(Number(instruction.immediate(1)));
    }
    if (!step.endsBlock) continue;
    const target = Number(instruction.nearBranchTarget);
    if (flow === FlowControl.Call) step.callee = target;
    else if (flow === FlowControl.ConditionalBranch) step.successors.push(target);
    else if (flow === FlowControl.UnconditionalBranch) step.successors = [target];
    else if (flow !== FlowControl.IndirectCall) step.successors = [];
    if (flow === FlowControl.IndirectBranch) step.table = table;
    step.leaves = flow === FlowControl.Return || (flow === FlowControl.IndirectBranch && !table);
    table = undefined;
  }
  instruction.free();
  decoder.free();
  return steps;
}

/** A table does not say how long it is. It ends at the next one, or where it leaves the function. */
function followTables(read: ReadMemory, steps: Step[]): void {
  const jumps = steps.filter(({ table }) => table);
  const starts = new Set(jumps.length > 0 ? steps.map(({ start }) => start) : []);
  const tables = new Set(jumps.map(({ table }) => table!.address));
  for (const jump of jumps) {
    const { address, entryBytes } = jump.table!;
    const bytes = read(address, MAX_CASES * entryBytes);
    const targets = new Set<number>();
    for (let at = 0; at + entryBytes <= bytes.length; at += entryBytes) {
      const target =
        entryBytes === 8 ? Number(bytes.readBigUInt64LE(at)) : address + bytes.readInt32LE(at);
      if (!starts.has(target) || (at > 0 && tables.has(address + at))) break;
      targets.add(target);
    }
    jump.successors = [...targets];
    jump.leaves = targets.size === 0;
  }
}

/** A call ends its block, since it may not return. */
export function readBlocks(read: ReadMemory, extent: Extent): Block[] {
  const steps = decode(read, extent);
  followTables(read, steps);
  const leaders = new Set(
    steps.flatMap((step) => (step.endsBlock ? [step.end, ...step.successors] : [])),
  );
  const blocks: Block[] = [];
  for (const { start, end, successors, callee, references, leaves } of steps) {
    const open = leaders.has(start) ? undefined : blocks.at(-1);
    // What follows the last instruction is another function, or padding.
    const tail = {
      end,
      last: start,
      callee,
      leaves,
      successors: successors.filter((to) => to !== extent.end || end !== extent.end),
    };
    if (open) Object.assign(open, tail).references.push(...references);
    else blocks.push({ start, references, ...tail });
  }
  return blocks;
}

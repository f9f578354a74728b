// Decodes one instruction into the facts that translation needs.
import type * as Iced from 'iced-x86';
import { findAccesses, type Access } from './accesses.js';
import { RSP, iced, numberOf, using, withDecoded } from './iced.js';

/**
 * `loop` is a conditional branch that has only a short form. A translation leaves the last three to
 * the original code: so return addresses are the original's, and what we do not understand runs as it
 * was written. `stop` does not come back, and `native` does.
 */
export type Flow =
  'next' | 'jump' | 'branch' | 'loop' | 'indirect' | 'return' | 'call' | 'native' | 'stop';

export interface Instruction {
  address: number;
  next: number;
  bytes: Buffer;
  flow: Flow;
  /** Of a direct jump, branch or call. */
  target?: number;
  /** The condition's number in a branch's opcode. */
  condition?: number;
  /** An operand relative to the instruction: what it names, and where its four bytes lie. */
  relative?: { address: number; offset: number };
  /** Bit sets of the general registers that it uses, and that it gives an unrelated value. */
  registers: number;
  overwritten: number;
  /** Bit sets of the status flags. */
  flagsRead: number;
  flagsReplaced: number;
  /** It may change a flag, if only for some operands. */
  touchesFlags: boolean;
  /** `base`: the stack pointer is only the base of its memory operand, at `stackOffset`. */
  stack?: 'base' | 'used';
  stackOffset?: number;
  isPop?: boolean;
  accesses: Access[];
  isImplicit?: boolean;
  /** How a string instruction repeats. */
  repeat?: 'always' | 'while equal' | 'while unequal';
  /** It names %ah or its kin, and so cannot name a register from %r8 up. */
  hasHighByte?: boolean;
  isPadding?: boolean;
}

const { FlowControl, Mnemonic, OpAccess, OpKind, Register, RflagsBits } = iced;

export const LONGEST_INSTRUCTION = 15;
export const STATUS_FLAGS = 0x3f;
export const CARRY_FLAG = RflagsBits.CF;
const SHIFT = /^(Sh[lr]d?|Sa[lr]|R[oc][lr])$/;
const factory = new iced.InstructionInfoFactory();

export const runsInOriginal = ({ flow }: Instruction): boolean =>
  flow === 'call' || flow === 'native' || flow === 'stop';

/** Whether the next instruction may follow, at once or after a call. */
export const fallsThrough = ({ flow }: Instruction): boolean =>
  flow !== 'jump' && flow !== 'indirect' && flow !== 'return' && flow !== 'stop';

/** Where it may go without leaving a translation. */
export function successorsOf(instruction: Instruction): number[] {
  if (runsInOriginal(instruction)) return [];
  const { target, next } = instruction;
  return [...(target === undefined ? [] : [target]), ...(fallsThrough(instruction) ? [next] : [])];
}

function flowOf(decoded: Iced.Instruction, bytes: Buffer): Flow {
  // Zeros are data, although they decode as an addition.
  if (decoded.isInvalid || decoded.isPrivileged || (bytes[0] === 0 && bytes[1] === 0))
    return 'stop';
  switch (decoded.flowControl) {
    case FlowControl.Next:
      return decoded.memoryBase === Register.EIP ? 'native' : 'next';
    case FlowControl.UnconditionalBranch:
      return 'jump';
    case FlowControl.ConditionalBranch:
      return decoded.isJccShortOrNear ? 'branch' : 'loop';
    case FlowControl.IndirectBranch:
      return decoded.isJmpNearIndirect && decoded.op0Register !== Register.RSP
        ? 'indirect'
        : 'stop';
    case FlowControl.Return:
      return 'return';
    case FlowControl.Call:
      return decoded.isCallNear ? 'call' : 'native';
    case FlowControl.IndirectCall:
      return 'call';
    case FlowControl.XbeginXabortXend:
      return 'native';
    default:
      return 'stop';
  }
}

/** A flag that the manual calls undefined may in fact be kept, and assembly may rely on that. */
function flagsReplacedBy(decoded: Iced.Instruction, registers: Iced.Register[]): number {
  const isByCl = registers.includes(Register.CL) && SHIFT.test(Mnemonic[decoded.mnemonic]);
  if (isByCl || (decoded.isStringInstruction && (decoded.hasRepePrefix || decoded.hasRepnePrefix)))
    return 0;
  const defined = decoded.rflagsModified & ~decoded.rflagsUndefined & STATUS_FLAGS;
  // The exception is the auxiliary carry, which no logical operation or shift keeps.
  return defined & RflagsBits.PF ? defined | (decoded.rflagsUndefined & RflagsBits.AF) : defined;
}

function repeatOf(decoded: Iced.Instruction): Instruction['repeat'] {
  const { isStringInstruction, hasRepePrefix, hasRepnePrefix, rflagsModified } = decoded;
  if (!isStringInstruction || !(hasRepePrefix || hasRepnePrefix)) return undefined;
  if (rflagsModified === 0) return 'always';
  return hasRepePrefix ? 'while equal' : 'while unequal';
}

function addRegisters(instruction: Instruction, info: Iced.InstructionInfo): void {
  let read = 0;
  for (const used of info.usedRegisters() as Iced.UsedRegister[]) {
    const number = numberOf(used.register);
    if (number !== undefined) {
      instruction.registers |= 1 << number;
      if (used.access !== OpAccess.Write) read |= 1 << number;
      else instruction.overwritten |= 1 << number;
    }
    used.free();
  }
  instruction.overwritten &= ~read;
}

function addOperands(
  instruction: Instruction,
  decoded: Iced.Instruction,
  info: Iced.InstructionInfo,
): void {
  const registers: Iced.Register[] = [];
  let hasOperand = false;
  for (let operand = 0, count = decoded.opCount; operand < count; operand++) {
    const kind = decoded.opKind(operand);
    if (kind === OpKind.Register) registers.push(decoded.opRegister(operand));
    if (kind === OpKind.NearBranch64) instruction.target = Number(decoded.nearBranchTarget);
    hasOperand ||= kind === OpKind.Memory;
  }
  instruction.flagsReplaced = flagsReplacedBy(decoded, registers);
  instruction.hasHighByte = registers.some((one) => one >= Register.AH && one <= Register.BH);
  const isBased = hasOperand && decoded.memoryBase === Register.RSP;
  if (isBased) instruction.stackOffset = Number(BigInt.asIntN(32, decoded.memoryDisplacement));
  if (instruction.registers & (1 << RSP)) {
    const isNamed = decoded.isStackInstruction || registers.some((one) => numberOf(one) === RSP);
    instruction.stack = isBased && !isNamed ? 'base' : 'used';
  }
  if (instruction.flow !== 'next' || instruction.stack === 'used') return;
  // The table of `xlat` is given as an operand, but cannot be changed.
  const isExplicit = hasOperand && decoded.mnemonic !== Mnemonic.Xlatb;
  const memory = info.usedMemory() as Iced.UsedMemory[];
  Object.assign(instruction, findAccesses(decoded, memory, isExplicit));
  for (const used of memory) used.free();
}

/** `code` starts at `address`, and may go on past the instruction. */
export function decodeInstruction(code: Buffer, address: number): Instruction {
  return withDecoded(code.subarray(0, LONGEST_INSTRUCTION), address, (decoded, decoder) => {
    const length = decoded.isInvalid ? 1 : decoded.length;
    const { mnemonic } = decoded;
    const instruction: Instruction = {
      address,
      next: address + length,
      bytes: code.subarray(0, length),
      flow: flowOf(decoded, code),
      registers: 0,
      overwritten: 0,
      flagsRead: decoded.rflagsRead & STATUS_FLAGS,
      touchesFlags: decoded.rflagsModified !== 0,
      flagsReplaced: 0,
      accesses: [],
      repeat: repeatOf(decoded),
      isPop: mnemonic === Mnemonic.Pop,
      isPadding: mnemonic === Mnemonic.Nop || mnemonic === Mnemonic.Int3,
    };
    if (instruction.flow === 'stop') return instruction;
    if (instruction.flow === 'branch') instruction.condition = decoded.conditionCode - 1;
    if (decoded.memoryBase === Register.RIP) {
      const offset = using(decoder.getConstantOffsets(decoded), (it) => it.displacementOffset);
      instruction.relative = { address: instruction.next + code.readInt32LE(offset), offset };
    }
    using(factory.info(decoded), (info) => {
      addRegisters(instruction, info);
      addOperands(instruction, decoded, info);
    });
    return instruction;
  });
}

// The kernel reports address 0 for a non-canonical access, so the address is rebuilt from the
// faulting instruction and the registers.
import { createRequire } from 'node:module';
import type * as Iced from 'iced-x86';
import { isEnriched } from '../bugs/pointer.js';
import { GENERAL_REGISTERS, type Registers } from './log.js';

export interface Operand {
  address: bigint;
  /** The enriched register that the address was computed from, or else the address. */
  root: bigint;
  type: 'read' | 'write';
  size: number;
}

export interface Instruction {
  text: string;
  operands: Operand[];
}

// Most crashes end in the trap and need no decoder, which takes a tenth of a second to load.
const loadIced = (): typeof Iced => createRequire(import.meta.url)('iced-x86');

function toOperand(iced: typeof Iced, memory: Iced.UsedMemory, registers: Registers): Operand[] {
  const { OpAccess, Register, RegisterExt } = iced;
  const used = [memory.base, memory.index].filter((register) => register !== Register.None);
  // The log holds neither the vector registers of a gather nor segment bases.
  if (!used.every(RegisterExt.isGPR) || [Register.FS, Register.GS].includes(memory.segment)) {
    return [];
  }
  const value = (register: Iced.Register): bigint =>
    register === Register.None
      ? 0n
      : BigInt.asUintN(
          8 * RegisterExt.size(register),
          registers[GENERAL_REGISTERS[RegisterExt.fullRegister(register) - Register.RAX]],
        );
  const [base, index] = [value(memory.base), value(memory.index) * BigInt(memory.scale)];
  const width = used.some(RegisterExt.isGPR32) ? 32 : 64;
  const address = BigInt.asUintN(width, base + index + memory.displacement);
  const root = [base, BigInt.asUintN(64, index)].find(isEnriched) ?? address;
  const reads = [OpAccess.Read, OpAccess.CondRead].includes(memory.access);
  const size = iced.MemorySizeExt.size(memory.memorySize);
  return [{ address, root, type: reads ? 'read' : 'write', size }];
}

/** The instruction at `registers.rip` and the memory that it touches, or null if it is invalid. */
export function decodeInstruction(bytes: Uint8Array, registers: Registers): Instruction | null {
  const iced = loadIced();
  // The decoder's objects live in WebAssembly memory.
  const owned: { free(): void }[] = [];
  const own = <T extends { free(): void }>(object: T): T => (owned.push(object), object);
  try {
    const decoder = own(new iced.Decoder(64, bytes, iced.DecoderOptions.None));
    decoder.ip = registers.rip;
    const instruction = own(decoder.decode());
    if (instruction.isInvalid) return null;
    const info = own(own(new iced.InstructionInfoFactory()).info(instruction));
    const operands = (info.usedMemory() as Iced.UsedMemory[])
      .map(own)
      .flatMap((memory) => toOperand(iced, memory, registers))
      // A repeated string instruction has no size of its own: it faults on one element.
      .map((operand) => ({
        ...operand,
        size: operand.size || iced.MemorySizeExt.size(instruction.memorySize),
      }));
    const text = own(new iced.Formatter(iced.FormatterSyntax.Gas)).format(instruction);
    return { text, operands };
  } finally {
    for (const object of owned) object.free();
  }
}

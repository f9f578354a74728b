// Writes machine code: bytes, jumps to labels, and the few integer instructions that checks are made of.
import type { Address } from './accesses.js';
import { RBP, RSP } from './iced.js';

/** A place in the code, which a jump may name before it is reached. */
export interface Label {
  address?: number;
}

/** A register's number, or a place in memory. */
export type Operand = number | Address;

/** Opcodes whose first operand is a register. `store` has it second. */
export const OPCODE = {
  add: 0x03,
  sbb: 0x1b,
  cmp: 0x3b,
  xchg: 0x87,
  store: 0x89,
  mov: 0x8b,
  lea: 0x8d,
} as const;
/** An opcode, and what stands for the operation in its register field. */
export const WITH_NUMBER = { add: [0x83, 0], shl: [0xc1, 4], shr: [0xc1, 5] } as const;
export const CONDITION = { below: 2, equal: 4, unequal: 5, above: 7 } as const;

const [REX, REX_W] = [0x40, 8];
const isByte = (value: number): boolean => value >= -128 && value < 128;

export class Assembler {
  private buffer = Buffer.alloc(1 << 16);
  private length = 0;
  private readonly jumps: [end: number, to: Label][] = [];

  constructor(private readonly start: number) {}

  get here(): number {
    return this.start + this.length;
  }

  bytes(values: ArrayLike<number>): void {
    while (this.length + values.length > this.buffer.length)
      this.buffer = Buffer.concat([this.buffer], 2 * this.buffer.length);
    this.buffer.set(values, this.length);
    this.length += values.length;
  }

  word(value: number): void {
    this.bytes([value & 0xff, (value >> 8) & 0xff, (value >> 16) & 0xff, value >>> 24]);
  }

  place(label: Label = {}): Label {
    label.address = this.here;
    return label;
  }

  /** Without a condition, the jump is always taken. */
  jump(to: Label, condition?: number): void {
    this.bytes(condition === undefined ? [0xe9] : [0x0f, 0x80 | condition]);
    this.word(0);
    this.jumps.push([this.length, to]);
  }

  /** `opcode` is that of a branch which has only a short form, without its displacement. */
  farBranch(opcode: ArrayLike<number>, to: Label): void {
    this.bytes(opcode);
    this.bytes([2, 0xeb, 5]);
    this.jump(to);
  }

  /** Writes an instruction with a ModRM byte. Its operands have 64 bits if it `isWide`. */
  operation(opcode: number, register: number, operand: Operand, isWide = true): void {
    const address = typeof operand === 'number' ? { base: operand } : operand;
    const { base, index, scale = 1, displacement = 0 } = address as Address;
    const extensions = ((register >> 3) << 2) | (((index ?? 0) >> 3) << 1) | ((base ?? 0) >> 3);
    if (isWide || extensions) this.bytes([REX | (isWide ? REX_W : 0) | extensions]);
    const fields = (high: number, middle: number, low: number): number =>
      (high << 6) | ((middle & 7) << 3) | (low & 7);
    if (typeof operand === 'number') return this.bytes([opcode, fields(3, register, operand)]);

    const isBare = base === undefined || (displacement === 0 && (base & 7) !== RBP);
    const mode = isBare ? 0 : isByte(displacement) ? 1 : 2;
    if (base !== undefined && index === undefined && (base & 7) !== RSP) {
      this.bytes([opcode, fields(mode, register, base)]);
    } else {
      const indexing = fields(Math.log2(scale), index ?? RSP, base ?? RBP);
      this.bytes([opcode, fields(mode, register, RSP), indexing]);
    }
    if (mode === 1) this.bytes([displacement & 0xff]);
    else if (mode === 2 || base === undefined) this.word(displacement);
  }

  withNumber(name: keyof typeof WITH_NUMBER, register: number, value: number): void {
    const [opcode, operation] = WITH_NUMBER[name];
    if (!isByte(value)) return this.move(register, value);
    this.operation(opcode, operation, register);
    this.bytes([value & 0xff]);
  }

  /** Sets the carry unless the register is 0. */
  negate(register: number): void {
    this.operation(0xf7, 3, register);
  }

  /** Adds a number to a register. Like all that follow, this keeps the flags. */
  move(register: number, displacement: number): void {
    this.operation(OPCODE.lea, register, { base: register, displacement });
  }

  not(register: number): void {
    this.operation(0xf7, 2, register);
  }

  clear(register: number): void {
    this.inOpcode(0xb8, register);
    this.word(0);
  }

  push(register: number): void {
    this.inOpcode(0x50, register);
  }

  pop(register: number): void {
    this.inOpcode(0x58, register);
  }

  pushNumber(value: number): void {
    this.bytes([0x68]);
    this.word(value);
  }

  /** Calls the function whose address is stored at `slot`. */
  callThrough(slot: number): void {
    this.operation(0xff, 2, { displacement: slot }, false);
  }

  private inOpcode(opcode: number, register: number): void {
    this.bytes(register < 8 ? [opcode | register] : [REX | 1, opcode | (register & 7)]);
  }

  /** Every label that a jump names must have been placed. */
  finish(): Buffer {
    for (const [end, { address }] of this.jumps) {
      if (address === undefined) throw new Error('A jump has no target.');
      this.buffer.writeInt32LE(address - (this.start + end), end - 4);
    }
    return this.buffer.subarray(0, this.length);
  }
}

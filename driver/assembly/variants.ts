// Encodes an instruction again with a change, and the vector instructions that describe its lanes.
import type * as Iced from 'iced-x86';
import type { Access } from './accesses.js';
import { BYTES, FRAME, RED_ZONE_BYTES } from './format.js';
import { encode, iced, using, withDecoded } from './iced.js';
import type { Instruction } from './instructions.js';

const { Code, Register, RegisterExt } = iced;

function variantOf(
  { bytes, address }: Instruction,
  change: (decoded: Iced.Instruction) => void,
  at = 0,
): Uint8Array {
  return withDecoded(bytes, address, (decoded) => {
    change(decoded);
    return encode(decoded, at);
  });
}

function setDisplacement(decoded: Iced.Instruction, displacement: number): void {
  decoded.memoryDisplacement = BigInt.asUintN(64, BigInt(displacement));
  // The encoder takes the long form where the short one does not do.
  decoded.memoryDisplSize = 1;
}

/** The instruction as it must be written at `at` to do the same. */
export function movedTo(instruction: Instruction, at: number): Uint8Array {
  const { bytes, relative } = instruction;
  if (!relative) return bytes;
  const moved = Buffer.from(bytes);
  moved.writeInt32LE(relative.address - (at + bytes.length), relative.offset);
  return moved;
}

/** For an instruction that addresses the stack, while a frame lies on top of that. */
export const overFrame = (instruction: Instruction): Uint8Array =>
  variantOf(instruction, (decoded) =>
    setDisplacement(decoded, instruction.stackOffset! + BYTES.borrowing_frame),
  );

/** The instruction with another address. A gather keeps its indexes. */
export const withAddress = (
  instruction: Instruction,
  base: number,
  displacement: number,
): Uint8Array =>
  variantOf(instruction, (decoded) => {
    decoded.memoryBase = Register.RAX + base;
    setDisplacement(decoded, displacement);
    if (decoded.isVsib) return;
    decoded.memoryIndex = Register.None;
    decoded.memoryIndexScale = 1;
  });

/** Pushes the target of an indirect jump, once the red zone has been skipped. */
export const pushOfTarget = (jump: Instruction, at: number): Uint8Array =>
  variantOf(
    jump,
    (decoded) => {
      decoded.code = Code.Push_rm64;
      decoded.hasRepPrefix = decoded.hasRepnePrefix = false;
      if (jump.stackOffset !== undefined)
        setDisplacement(decoded, jump.stackOffset + RED_ZONE_BYTES);
    },
    at,
  );

/** Sets a general register to a bit for each active lane. */
export function loadOfMask({ mask, request }: Access, register: number): Uint8Array {
  const isLong = RegisterExt.isK(mask!) && request.lanes! > 16;
  const byVector = RegisterExt.isYMM(mask!)
    ? [Code.VEX_Vmovmskps_r32_ymm, Code.VEX_Vmovmskpd_r32_ymm]
    : [Code.VEX_Vmovmskps_r32_xmm, Code.VEX_Vmovmskpd_r32_xmm];
  const short = RegisterExt.isK(mask!) ? Code.VEX_Kmovw_r32_kr : byVector[request.size >> 3];
  const load = isLong
    ? iced.Instruction.createRegReg(Code.VEX_Kmovq_r64_kr, Register.RAX + register, mask!)
    : iced.Instruction.createRegReg(short, Register.EAX + register, mask!);
  return using(load, encode);
}

/** Stores a gather's indexes in the frame. */
export function storeOfIndexes({ mask, indexes }: Access): Uint8Array {
  const codes = RegisterExt.isK(mask!)
    ? [
        Code.EVEX_Vmovups_xmmm128_k1z_xmm,
        Code.EVEX_Vmovups_ymmm256_k1z_ymm,
        Code.EVEX_Vmovups_zmmm512_k1z_zmm,
      ]
    : [Code.VEX_Vmovups_xmmm128_xmm, Code.VEX_Vmovups_ymmm256_ymm];
  const place = iced.MemoryOperand.createBaseDispl(Register.RSP, BigInt(FRAME.indexes));
  const code = codes[RegisterExt.size(indexes!) >> 5];
  return using(iced.Instruction.createMemReg(code, place, indexes!), encode);
}

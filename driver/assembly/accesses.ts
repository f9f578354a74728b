// Says which memory an instruction touches through registers that may hold enriched pointers.
import type * as Iced from 'iced-x86';
import type { Request } from './format.js';
import { RSP, iced, numberOf } from './iced.js';

/** An address, with registers by their numbers. */
export interface Address {
  base?: number;
  index?: number;
  scale?: number;
  displacement?: number;
}

export interface Access {
  address: Address;
  /** The bytes from the address on that hold all that it may touch. 0 for a gather or a scatter. */
  span: number;
  request: Request;
  /** The register that selects the lanes. */
  mask?: Iced.Register;
  /** The vector register that holds a gather's indexes. */
  indexes?: Iced.Register;
}

export interface Accesses {
  accesses: Access[];
  /** The registers are fixed by the opcode, as in a string instruction. */
  isImplicit: boolean;
}

const { Mnemonic, OpAccess, OpKind, Register, RegisterExt, MemorySizeExt } = iced;

/** In these, each bit of the mask stands for one element of the memory operand. */
const LANE_BY_LANE = /^V(movdq[au]\d+|mov[au]p[sd]|movs[sdh]|pmov\w+|extract\w+|cvtps2ph)$/;
const PACKED = /^Vp?(compress|expand)/;
const MASKED_BY_VECTOR = /^Vp?maskmov(p[sd]|[dq])$/;
/** These touch other bytes than their operand's size says, or none. */
const VAGUE = /^(Clflush|Clwb|Cldemote|Fxsave|Fxrstor|Xsave|Xrstor|V?[Mm]askmov(q|dqu)$|Xlat)/;
const BIT_STRING = /^Bt[crs]?$/;
/** A tile's index register is a stride, and no part of its address. */
const UNSUPPORTED = /^Tile/;
const READS = [OpAccess.Read, OpAccess.CondRead];

const isWide = (register: Iced.Register): boolean =>
  register >= Register.RAX && register <= Register.R15;

function gatherOf(instruction: Iced.Instruction, address: Address, whole: Request): Access {
  const { memoryIndex: indexes, isVsib64, opMask } = instruction;
  const data = instruction.opRegister(whole.writes ? 1 : 0);
  const lanes = Math.min(
    RegisterExt.size(data) / whole.size,
    RegisterExt.size(indexes) / (isVsib64 ? 8 : 4),
  );
  return {
    address: { base: address.base, displacement: address.displacement },
    span: 0,
    request: { ...whole, form: 'gathered', lanes, scale: address.scale, hasWideIndexes: isVsib64 },
    mask: opMask || instruction.op2Register,
    indexes,
  };
}

function accessOf(instruction: Iced.Instruction, address: Address, writes: boolean): Access {
  const { memorySize, opMask } = instruction;
  const name = Mnemonic[instruction.mnemonic];
  const span = MemorySizeExt.size(memorySize);
  const whole: Request = { form: 'whole', writes, size: span };
  if (instruction.isVsib) return gatherOf(instruction, address, whole);
  if (MASKED_BY_VECTOR.test(name) || (opMask && (LANE_BY_LANE.test(name) || PACKED.test(name)))) {
    const size = MemorySizeExt.elementSize(memorySize);
    const form = PACKED.test(name) ? 'packed' : 'masked';
    const mask = opMask || instruction.op1Register;
    return { address, span, mask, request: { form, writes, size, lanes: span / size } };
  }
  const isBitString = BIT_STRING.test(name) && instruction.op1Kind === OpKind.Register;
  return opMask || span === 0 || isBitString || VAGUE.test(name)
    ? { address, span: 1, request: { form: 'vague', writes, size: 0 } }
    : { address, span, request: whole };
}

/** `memory` is what the instruction uses. Returns nothing if there is nothing that we can check. */
export function findAccesses(
  instruction: Iced.Instruction,
  memory: Iced.UsedMemory[],
  hasOperand: boolean,
): Accesses | undefined {
  if (memory.length === 0 || (hasOperand && memory.length > 1)) return undefined;
  if (UNSUPPORTED.test(Mnemonic[instruction.mnemonic])) return undefined;
  const accesses: Access[] = [];
  for (const { base, index, scale, displacement, segment, access } of memory) {
    if (segment === Register.FS || segment === Register.GS) return undefined;
    const hasIndex = hasOperand && index !== Register.None && !instruction.isVsib;
    if (base === Register.None ? !hasIndex : !isWide(base)) return undefined;
    if (hasIndex ? !isWide(index) : numberOf(base) === RSP) return undefined;
    const address = {
      base: numberOf(base),
      index: hasIndex ? numberOf(index) : undefined,
      scale,
      displacement: Number(BigInt.asIntN(32, displacement)),
    };
    accesses.push(accessOf(instruction, address, !READS.includes(access)));
  }
  // A string instruction reads before it writes.
  accesses.sort((a, b) => Number(a.request.writes) - Number(b.request.writes));
  return { accesses, isImplicit: !hasOperand };
}

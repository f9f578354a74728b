// Writes an instruction with the check of its accesses, for a run that has borrowed its registers.
//
//       lea  ADDRESS, [the operand]
//       mov  ENTRY, ADDRESS; shr ENTRY, 38; shl ENTRY, 5    unless ENTRY is cached
//       cmp  ADDRESS, [ENTRY + table + start]; jb miss
//       add  ADDRESS, size
//       cmp  ADDRESS, [ENTRY + table + end]; ja miss
//       add  ADDRESS, [ENTRY + table + delta]
//       the instruction, on [ADDRESS - size]
//
// The entry is that of the whole address, so it does not matter which register holds the pointer.
import { ENTRY, SLOT_SHIFT, TABLE_ADDRESS } from '../../instrument/layout.js';
import type { Access, Address } from './accesses.js';
import { CONDITION, OPCODE, type Assembler, type Label } from './assembler.js';
import { BYTES, FRAME, STATE, packRequest, type Request } from './format.js';
import { RAX, RBP, RCX, RSP } from './iced.js';
import { CARRY_FLAG, type Instruction } from './instructions.js';
import type { Run } from './runs.js';
import { loadOfMask, storeOfIndexes, withAddress } from './variants.js';

export interface Site {
  out: Assembler;
  instruction: Instruction;
  run: Run;
  liveFlags: number;
  /** The run's register for the carry has it already. */
  holdsCarry: boolean;
  /** Says that what follows cannot be undone at a fault. `more` are borrowed as well as the run's. */
  markInexact(more?: number[]): void;
  /** Has `write` run later, out of line. */
  defer(write: () => void): void;
}

const LAHF_SETO = [0x9f, 0x0f, 0x90, 0xc0];
/** Adding 127 to what `seto` gave overflows if the flag was set. */
const ADD_SAHF = [0x04, 0x7f, 0x9e];
const JRCXZ = [0xe3];

/** A register's place in the frame. */
export const slotOf = (register: number): Address => ({
  base: RSP,
  displacement: FRAME.registers + 8 * register,
});

/** The places of the registers that are never borrowed hold a string instruction's deltas and count. */
const [DELTA_SLOTS, COUNT_SLOT] = [[RSP, RBP].map(slotOf), slotOf(RAX)];

const fieldOf = (entry: number, field: number): Address => ({
  base: entry,
  displacement: Number(TABLE_ADDRESS) + field,
});

function toEntryOffset(out: Assembler, register: number): void {
  out.withNumber('shr', register, Number(SLOT_SHIFT));
  out.withNumber('shl', register, Math.log2(ENTRY.bytes));
}

/** Afterwards `entry` is the pointer's, and the request's word is on top of the stack. */
function assist(
  out: Assembler,
  request: Request,
  pointer: number,
  word: number,
  entry: number,
): void {
  out.push(word);
  out.push(pointer);
  out.pushNumber(packRequest(request));
  out.callThrough(STATE.assist);
  out.pop(entry);
}

/** Leaves the real address of the access's end in the run's register. */
function writeCheck(site: Site, access: Access): void {
  const { out, run, liveFlags } = site;
  const { address } = run;
  const carry = liveFlags === CARRY_FLAG ? run.carry : undefined;
  const keepsFlags = liveFlags !== 0 && carry === undefined;
  const { entry, isCached } = run.checks.get(access)!;
  const { base, displacement = 0 } = access.address;
  const [isBelow, isAbove, isValid]: Label[] = [{}, {}, {}];
  const shift = base === RSP ? BYTES.borrowing_frame : 0;
  out.operation(OPCODE.lea, address, { ...access.address, displacement: displacement + shift });
  if (carry !== undefined && !site.holdsCarry) out.operation(OPCODE.sbb, carry, carry);
  if (keepsFlags) {
    out.operation(OPCODE.store, RAX, slotOf(RAX));
    out.bytes(LAHF_SETO);
  }
  if (!isCached && !access.indexes) {
    out.operation(OPCODE.mov, entry, address);
    toEntryOffset(out, entry);
  }
  const comparison = out.place();
  if (access.indexes) {
    out.bytes(storeOfIndexes(access));
    out.jump(isBelow);
  } else {
    out.operation(OPCODE.cmp, address, fieldOf(entry, ENTRY.start));
    out.jump(isBelow, CONDITION.below);
    out.withNumber('add', address, access.span);
    out.operation(OPCODE.cmp, address, fieldOf(entry, ENTRY.end));
    out.jump(isAbove, CONDITION.above);
  }
  out.place(isValid);
  out.operation(OPCODE.add, address, fieldOf(entry, ENTRY.delta));
  if (carry !== undefined) out.negate(carry);
  if (keepsFlags) {
    out.bytes(ADD_SAHF);
    out.operation(OPCODE.mov, RAX, slotOf(RAX));
  }

  site.defer(() => {
    site.markInexact(keepsFlags ? [RAX] : []);
    out.place(isAbove);
    out.withNumber('add', address, -access.span);
    out.place(isBelow);
    if (isCached && !access.indexes) {
      // If the cached entry was another object's, the comparison is made again with the right one.
      out.push(address);
      toEntryOffset(out, address);
      out.operation(OPCODE.xchg, entry, address);
      out.operation(OPCODE.cmp, entry, address);
      out.pop(address);
      out.jump(comparison, CONDITION.unequal);
    }
    if (access.mask) out.bytes(loadOfMask(access, entry));
    assist(out, access.request, address, entry, entry);
    out.withNumber('add', RSP, 8);
    out.withNumber('add', address, access.span);
    out.jump(isValid);
  });
}

function saveDelta({ out, run }: Site, access: Access, position: number): void {
  out.operation(OPCODE.mov, run.address, fieldOf(run.checks.get(access)!.entry, ENTRY.delta));
  out.operation(OPCODE.store, run.address, DELTA_SLOTS[position]);
}

/** The instruction's own registers hold real addresses while it runs. */
function writeWithDeltas({ out, run, instruction }: Site): void {
  const addDeltas = (sign: number): void =>
    instruction.accesses.forEach(({ address: { base } }, position) => {
      out.operation(OPCODE.mov, run.address, DELTA_SLOTS[position]);
      if (sign < 0) out.not(run.address);
      out.operation(OPCODE.lea, base!, {
        base,
        index: run.address,
        displacement: Number(sign < 0),
      });
    });
  addDeltas(1);
  out.bytes(instruction.bytes);
  addDeltas(-1);
}

/** It repeats for as many elements as are valid, and is then asked about again. */
function writeRepeated(site: Site): void {
  const { out, run, instruction } = site;
  const [again, done]: Label[] = [out.place(), {}];
  site.markInexact();
  out.farBranch(JRCXZ, done);
  out.operation(OPCODE.store, RCX, COUNT_SLOT);
  instruction.accesses.forEach((access, position) => {
    const { entry } = run.checks.get(access)!;
    assist(out, { ...access.request, form: 'repeated' }, access.address.base!, RCX, entry);
    out.pop(RCX);
    saveDelta(site, access, position);
  });
  // The count's slot gets what this round leaves over.
  out.operation(OPCODE.mov, run.address, COUNT_SLOT);
  out.not(RCX);
  out.operation(OPCODE.lea, run.address, { base: run.address, index: RCX, displacement: 1 });
  out.not(RCX);
  out.operation(OPCODE.store, run.address, COUNT_SLOT);
  writeWithDeltas(site);
  out.operation(OPCODE.mov, run.address, COUNT_SLOT);
  out.operation(OPCODE.lea, RCX, { base: RCX, index: run.address });
  const goesOn = {
    always: undefined,
    'while equal': CONDITION.equal,
    'while unequal': CONDITION.unequal,
  };
  out.jump(again, goesOn[instruction.repeat!]);
  out.place(done);
}

export function writeChecked(site: Site): void {
  const { out, run, instruction } = site;
  const { accesses } = instruction;
  if (instruction.repeat) return writeRepeated(site);
  if (!instruction.isImplicit) {
    writeCheck(site, accesses[0]);
    return out.bytes(withAddress(instruction, run.address, -accesses[0].span));
  }
  accesses.forEach((access, position) => {
    writeCheck(site, access);
    saveDelta(site, access, position);
  });
  site.markInexact();
  writeWithDeltas(site);
}

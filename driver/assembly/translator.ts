// Writes the translation of one piece: its instructions in order, and then the code that is out of line.
import { OPCODE, type Assembler, type Label } from './assembler.js';
import { slotOf, writeChecked } from './checks.js';
import type { Code } from './code.js';
import { BYTES, RED_ZONE_BYTES, STATE, type Tables } from './format.js';
import { RSP } from './iced.js';
import { CARRY_FLAG, fallsThrough, runsInOriginal, type Instruction } from './instructions.js';
import type { Patch } from './patches.js';
import { planRuns, type Run } from './runs.js';
import { movedTo, overFrame, pushOfTarget } from './variants.js';

/** A computed jump may lead to any instruction. Up to this many, each can be entered directly. */
const MOST_ENTRIES_EVERYWHERE = 4096;

export class Translator {
  private readonly runs: Map<Instruction, Run>;
  private readonly labels = new Map<Instruction, Label>();
  private readonly entrances = new Map<Instruction, Label>();
  private readonly deferred: (() => void)[] = [];

  constructor(
    private readonly code: Code,
    private readonly liveFlags: Map<Instruction, number>,
    private readonly out: Assembler,
    private readonly tables: Tables,
  ) {
    this.runs = planRuns(code.instructions, liveFlags);
    for (const instruction of code.instructions) this.labels.set(instruction, {});
  }

  write(patches: Patch[]): void {
    const { instructions } = this.code;
    instructions.forEach((one, position) =>
      this.writeInstruction(one, instructions[position - 1], instructions[position + 1]),
    );
    const entries = [...this.findEntries(), ...patches.flat()]
      .filter((one) => this.labels.has(one) && !runsInOriginal(one))
      .map(({ address }) => [address, this.entranceOf(address)] as const);
    for (const write of this.deferred) write();
    for (const [address, label] of entries) this.tables.entries.set(address, label.address!);
    for (const patch of patches) this.writeDisplaced(patch);
  }

  /** Where an indirect jump may lead, and where the original first faults in each block. */
  private findEntries(): Instruction[] {
    const { instructions, targets } = this.code;
    const hasIndirectJump = instructions.some(({ flow }) => flow === 'indirect');
    if (hasIndirectJump && instructions.length <= MOST_ENTRIES_EVERYWHERE) return instructions;
    let isFirstAccess = true;
    return instructions.filter((instruction, position) => {
      const before = instructions[position - 1];
      const startsBlock = targets.has(instruction.address) || before?.flow !== 'next';
      const isEntry = instruction.accesses.length > 0 && (isFirstAccess || startsBlock);
      isFirstAccess = (isFirstAccess || startsBlock) && !isEntry;
      return isEntry || (hasIndirectJump && (startsBlock || !!before.isPadding));
    });
  }

  private mark({ address }: Instruction, borrowed: number[], isExact: boolean): void {
    const { origins } = this.tables;
    if (origins.at(-1)?.copy === this.out.here) origins.pop();
    const bits = borrowed.reduce((sum, register) => sum | (1 << register), 0);
    origins.push({ copy: this.out.here, original: address, borrowed: bits, isExact });
  }

  private changeRun(at: Instruction, from: Run | undefined, to: Run | undefined): void {
    if (from === to) return;
    const { out } = this;
    this.mark(at, [], false);
    for (const register of from?.borrowed ?? [])
      out.operation(OPCODE.mov, register, slotOf(register));
    if (!from || !to) out.move(RSP, to ? -BYTES.borrowing_frame : BYTES.borrowing_frame);
    for (const register of to?.borrowed ?? [])
      out.operation(OPCODE.store, register, slotOf(register));
    // The first entry is that of plain pointers.
    for (const register of to?.caches ?? []) out.clear(register);
  }

  /** Goes from the state of `run` to the code at `address`. The last step is left to the caller. */
  private leadTo(address: number, at: Instruction, run: Run | undefined): Label {
    const target = this.code.at.get(address);
    this.changeRun(at, run, target && this.runs.get(target));
    return target ? this.labels.get(target)! : { address };
  }

  /** A label for a jump to `address` from `at`, which is in the state of `run`. */
  private labelFor(address: number, at: Instruction, run: Run | undefined): Label {
    const target = this.code.at.get(address);
    if ((target && this.runs.get(target)) === run) return this.leadTo(address, at, run);
    const label: Label = {};
    this.deferred.push(() => {
      this.out.place(label);
      this.out.jump(this.leadTo(address, at, run));
    });
    return label;
  }

  /** A label for a jump to `address` from code that has borrowed nothing. */
  private entranceOf(address: number): Label {
    const target = this.code.at.get(address);
    if (!target) return { address };
    if (!this.entrances.has(target))
      this.entrances.set(target, this.labelFor(address, target, undefined));
    return this.entrances.get(target)!;
  }

  /** Writes an instruction that needs no check. `labelOf` gives what its target has become. */
  private writeUnchecked(instruction: Instruction, labelOf: (target: number) => Label): void {
    const { out } = this;
    const { flow, target, bytes, condition } = instruction;
    if (flow === 'loop') out.farBranch(bytes.subarray(0, -1), labelOf(target!));
    else if (flow === 'branch' || flow === 'jump') out.jump(labelOf(target!), condition);
    else out.bytes(movedTo(instruction, out.here));
  }

  /** Whether the check of `before` has saved the carry that `instruction` needs. */
  private inheritsCarry(instruction: Instruction, before: Instruction | undefined): boolean {
    const run = this.runs.get(instruction);
    if (!before || run?.carry === undefined || this.runs.get(before) !== run) return false;
    const savesCarry = (one: Instruction): boolean =>
      one.accesses.length > 0 && !one.isImplicit && this.liveFlags.get(one) === CARRY_FLAG;
    return (
      [before, instruction].every(savesCarry) &&
      before.next === instruction.address &&
      before.flow === 'next' &&
      !before.touchesFlags &&
      !this.code.targets.has(instruction.address)
    );
  }

  /** Any other way to such an instruction saves the carry first. */
  private writeSideEntrance(instruction: Instruction, { carry, borrowed }: Run): void {
    const inside = this.out.place();
    this.deferred.push(() => {
      this.out.place(this.labels.get(instruction));
      this.mark(instruction, borrowed, false);
      this.out.operation(OPCODE.sbb, carry!, carry!);
      this.out.jump(inside);
    });
  }

  private writeInstruction(
    instruction: Instruction,
    before: Instruction | undefined,
    following: Instruction | undefined,
  ): void {
    const { out } = this;
    const run = this.runs.get(instruction);
    const borrowed = run?.borrowed ?? [];
    const holdsCarry = this.inheritsCarry(instruction, before);
    if (holdsCarry) this.writeSideEntrance(instruction, run!);
    else out.place(this.labels.get(instruction));
    this.mark(instruction, borrowed, instruction.flow !== 'indirect');
    if (runsInOriginal(instruction)) return out.jump({ address: instruction.address });
    if (instruction.flow === 'indirect') {
      out.move(RSP, -RED_ZONE_BYTES);
      out.bytes(pushOfTarget(instruction, out.here));
      return out.callThrough(STATE.dispatch);
    }
    if (instruction.accesses.length > 0) {
      writeChecked({
        out,
        instruction,
        run: run!,
        liveFlags: this.liveFlags.get(instruction)!,
        holdsCarry,
        markInexact: (more = []) => this.mark(instruction, [...borrowed, ...more], false),
        defer: (write) => this.deferred.push(write),
      });
    } else if (run && instruction.stack) {
      out.bytes(overFrame(instruction));
    } else {
      this.writeUnchecked(instruction, (target) =>
        run ? this.labelFor(target, instruction, run) : this.entranceOf(target),
      );
    }
    if (!fallsThrough(instruction)) return;
    const next = this.leadTo(instruction.next, instruction, run);
    if (instruction.next !== following?.address) out.jump(next);
  }

  /** After a fault, an instruction is run again as it was written, even if a patch has replaced it. */
  private writeDisplaced(patch: Patch): void {
    for (const instruction of patch) {
      this.tables.displaced.set(instruction.address, this.out.here);
      this.mark(instruction, [], false);
      this.writeUnchecked(instruction, (address) => ({ address }));
    }
    this.out.jump({ address: patch.at(-1)!.next });
  }
}

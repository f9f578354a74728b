// Keeps it known that a local was never written, when the optimiser moves it into registers. LLVM
// would make it `undef` there, and fold its uses away. So each local starts as a copy of a
// placeholder, which the optimiser cannot see into. Most such copies are dead, and go. Each read of
// a placeholder that is left then becomes a read of a new local with the variable's name.
import { NULL, llvm, type Value } from '../llvm/api.js';
import { call, constant, positionAfter, positionBefore } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { nameLocals } from '../llvm/names.js';
import { calleeName, constantOf, opcodeOf, sizeOf, usersOf } from '../llvm/values.js';
import { instructionsIn } from './instructions.js';

const SCOPE_START = 'llvm.lifetime.start.p0';
/** Each four bytes have one origin, so two variables must not share them. */
const ORIGIN_BYTES = 4;
/** Clang writes its own temporaries before it reads them. */
const TEMPORARY = /^(cleanup|cond-cleanup|exn|ehselector)\.|\.addr\d*$/;

/** The name of the variable that each placeholder stands for. */
export type Placeholders = Map<Value, string>;

const localsOf = (fn: Value): Value[] =>
  instructionsIn(llvm.GetFirstBasicBlock(fn)).filter((it) => opcodeOf(it) === Opcode.alloca);

function copyPlaceholder(unit: Unit, local: Value, placeholders: Placeholders): void {
  const type = llvm.GetAllocatedType(local);
  if (constantOf(llvm.GetOperand(local, 0)) !== 1 || sizeOf(unit, type) === 0) return;
  const placeholder = llvm.AddGlobal(unit.module, type, '__cup_unwritten');
  placeholders.set(placeholder, llvm.GetValueName(local));
  const starts = usersOf(local).filter(
    (user) => opcodeOf(user) === Opcode.call && calleeName(user) === SCOPE_START,
  );
  const isVolatile = llvm.ConstNull(llvm.IntTypeInContext(unit.context, 1));
  for (const start of starts.length > 0 ? starts : [local]) {
    positionAfter(unit, start);
    const operands = [local, placeholder, constant(sizeOf(unit, type)), isVolatile];
    call(unit, 'llvm.memcpy.p0.p0.i64', unit.types.void, operands);
  }
}

/** Must come before inlining. It also gives the locals the names that reports have. */
export function addPlaceholders(unit: Unit, fn: Value, placeholders: Placeholders): void {
  const variables = localsOf(fn).filter((local) => !TEMPORARY.test(llvm.GetValueName(local)));
  nameLocals(fn);
  for (const local of variables) copyPlaceholder(unit, local, placeholders);
}

function readNewLocal(unit: Unit, load: Value, name: string): void {
  const fn = llvm.GetBasicBlockParent(llvm.GetInstructionParent(load));
  positionBefore(unit, llvm.GetFirstInstruction(llvm.GetFirstBasicBlock(fn)), NULL);
  const local = llvm.BuildAlloca(unit.builder, llvm.TypeOf(load), name);
  llvm.SetAlignment(load, 1);
  llvm.SetOperand(load, 0, local);
  // The origin gets the line of this call, which is that of the declaration.
  positionBefore(unit, load);
  call(unit, SCOPE_START, unit.types.void, [constant(sizeOf(unit, llvm.TypeOf(load))), local]);
}

function replaceReads(unit: Unit, address: Value, name: string): void {
  for (const user of usersOf(address)) {
    const opcode = opcodeOf(user);
    if (opcode === Opcode.load) readNewLocal(unit, user, name);
    // The destination is still in memory, where MemorySanitizer marks it itself.
    else if (opcode === Opcode.call) llvm.InstructionEraseFromParent(user);
    else replaceReads(unit, user, name);
  }
}

export function removePlaceholders(unit: Unit, placeholders: Placeholders): void {
  for (const [placeholder, name] of placeholders) {
    replaceReads(unit, placeholder, name);
    llvm.ReplaceAllUsesWith(placeholder, llvm.GetPoison(unit.types.pointer));
    llvm.DeleteGlobal(placeholder);
  }
}

export function separateOrigins(fn: Value): void {
  for (const local of localsOf(fn))
    if (llvm.GetAlignment(local) < ORIGIN_BYTES) llvm.SetAlignment(local, ORIGIN_BYTES);
}

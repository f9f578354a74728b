// Removes the attributes and flags that instrumentation is about to make false.
import type { Body, Instruction } from '../analysis/body.js';
import { isStaticAlloca } from '../analysis/objects.js';
import { llvm, type Value } from '../llvm/api.js';
import { call, positionBefore } from '../llvm/build.js';
import { FUNCTION, Opcode, RESULT, ValueKind } from '../llvm/enums.js';
import { gatherAllocas } from '../llvm/guards.js';
import type { Unit } from '../llvm/module.js';
import { attributeKind, isKind, isPointer, newAttribute } from '../llvm/values.js';
import { markStatement } from './assembly.js';

// An enriched pointer cannot be dereferenced, and any function may now read the table and fault.
const POINTER_PROMISES = ['dereferenceable', 'dereferenceable_or_null'];
const FUNCTION_PROMISES = ['memory', 'willreturn', 'speculatable'];

function dropPromises(arity: number, remove: (index: number, kind: number) => void): void {
  for (const name of FUNCTION_PROMISES) remove(FUNCTION, attributeKind(name));
  for (let index = RESULT; index <= arity; index++)
    for (const name of POINTER_PROMISES) remove(index, attributeKind(name));
}

export function dropFunctionPromises(fn: Value): void {
  dropPromises(llvm.CountParams(fn), (index, kind) =>
    llvm.RemoveEnumAttributeAtIndex(fn, index, kind),
  );
}

// The kernel would reject an enriched pointer, and no fault would tell us.
function stripSystemCallArguments(unit: Unit, { value, operands }: Instruction): void {
  if (!/\bsyscall\b/.test(llvm.GetInlineAsmAsmString(operands.at(-1)!, new BigUint64Array(1))))
    return;
  positionBefore(unit, value);
  operands.slice(0, -1).forEach((operand, index) => {
    const type = llvm.TypeOf(operand);
    const isWord = isPointer(unit, operand) || type === unit.types.i64;
    if (isWord && !isKind(operand, ValueKind.integer))
      llvm.SetOperand(value, index, call(unit, 'cup_strip', type, [operand]));
  });
}

function prepareCall(unit: Unit, instruction: Instruction): void {
  const { value, callee, operands } = instruction;
  if (isKind(operands.at(-1)!, ValueKind.assembly)) {
    stripSystemCallArguments(unit, instruction);
    return markStatement(instruction);
  }
  if (callee!.startsWith('llvm.')) return;
  // The back end would expand mempcpy into unchecked moves.
  if (callee === 'mempcpy')
    llvm.AddCallSiteAttribute(value, FUNCTION, newAttribute(unit, 'nobuiltin'));
  dropPromises(llvm.GetNumArgOperands(value), (index, kind) =>
    llvm.RemoveCallSiteEnumAttribute(value, index, kind),
  );
}

export function prepareBody({ unit, instructions, nodes, byValue }: Body): void {
  gatherAllocas(
    unit,
    nodes[0].block,
    nodes[0].instructions.filter(isStaticAlloca).map(({ value }) => value),
  );
  const markers = instructions.filter(({ callee }) => callee?.startsWith('llvm.lifetime.'));
  // Once the optimiser has merged the markers of two objects, none can be trusted.
  const scopesAreLost = markers.some(
    ({ operands }) =>
      byValue.has(operands[1]) && byValue.get(operands[1])!.opcode !== Opcode.alloca,
  );
  for (const instruction of instructions) {
    if (instruction.opcode === Opcode.gep) llvm.GEPSetNoWrapFlags(instruction.value, 0);
    else if (instruction.callee !== undefined) prepareCall(unit, instruction);
  }
  if (scopesAreLost) for (const { value } of markers) llvm.InstructionEraseFromParent(value);
}

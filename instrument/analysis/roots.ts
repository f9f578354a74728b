// Where pointers come from. A pointer's root is the value that it was derived from by arithmetic
// alone; the capability is always the root's, however far the arithmetic strays.
import { llvm, type Value } from '../llvm/api.js';
import { Opcode, TypeKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { constantOf, isPointer, opcodeOf, operandsOf, sizeOf } from '../llvm/values.js';
import { incomingNode, type Body, type Instruction } from './body.js';

export interface Pointers {
  rootOf(pointer: Value): Value;
  /** The pointer as a base and a constant number of bytes. */
  split(pointer: Value): { base: Value; offset: number };
}

export interface GepTerms {
  offset: number;
  variables: { index: Value; scale: number }[];
}

/** What a getelementptr adds to its pointer: `offset` plus each index times its scale. */
export function termsOf(unit: Unit, gep: Value): GepTerms {
  const terms: GepTerms = { offset: 0, variables: [] };
  let type = llvm.GetGEPSourceElementType(gep);
  operandsOf(gep)
    .slice(1)
    .forEach((index, position) => {
      const known = constantOf(index);
      if (position > 0 && llvm.GetTypeKind(type) === TypeKind.struct) {
        terms.offset += llvm.OffsetOfElement(unit.layout, type, known!);
        type = llvm.StructGetTypeAtIndex(type, known!);
        return;
      }
      if (position > 0) type = llvm.GetElementType(type);
      const scale = sizeOf(unit, type);
      if (known === undefined || Math.abs(known * scale) > 2 ** 40)
        terms.variables.push({ index, scale });
      else terms.offset += known * scale;
    });
  return terms;
}

const isScalarGep = (unit: Unit, value: Value): boolean =>
  opcodeOf(value) === Opcode.gep && isPointer(unit, value);

export function splitPointer(unit: Unit, pointer: Value): ReturnType<Pointers['split']> {
  const terms = isScalarGep(unit, pointer) ? termsOf(unit, pointer) : undefined;
  if (!terms || terms.variables.length > 0) return { base: pointer, offset: 0 };
  const { base, offset } = splitPointer(unit, llvm.GetOperand(pointer, 0));
  return { base, offset: offset + terms.offset };
}

/** The values that a phi or a select chooses between. */
export function inputsOf(body: Body, merge: Instruction): Value[] {
  if (merge.opcode === Opcode.select) return merge.operands.slice(1);
  return merge.operands.filter((_, index) => incomingNode(body, merge, index));
}

export function analyzePointers(body: Body): Pointers {
  const { unit } = body;
  const sources = new Map<Value, Value>();
  const sourceOf = (pointer: Value): Value => {
    let source = sources.get(pointer);
    if (source === undefined) {
      source = isScalarGep(unit, pointer) ? sourceOf(llvm.GetOperand(pointer, 0)) : pointer;
      sources.set(pointer, source);
    }
    return source;
  };

  // A phi or select has the root that all its inputs share, or is a root itself. Inputs from later
  // in a loop are assumed to agree, and the merges where they do not are taken out for the next round.
  const merges = body.instructions
    .filter(
      ({ opcode, value }) =>
        (opcode === Opcode.phi || opcode === Opcode.select) && isPointer(unit, value),
    )
    .map((merge) => ({ value: merge.value, inputs: inputsOf(body, merge).map(sourceOf) }));
  const mergeValues = new Set(merges.map((merge) => merge.value));
  const ownRoots = new Set<Value>();
  const roots = new Map<Value, Value>();
  const known = (source: Value): Value | undefined =>
    mergeValues.has(source) ? roots.get(source) : source;
  for (let settled = false; !settled;) {
    roots.clear();
    for (const { value, inputs } of merges) {
      const found = new Set(inputs.map(known).filter((root) => root !== undefined));
      roots.set(value, found.size === 1 && !ownRoots.has(value) ? [...found][0] : value);
    }
    const refuted = merges.filter(
      ({ value, inputs }) =>
        roots.get(value) !== value && inputs.some((input) => known(input) !== roots.get(value)),
    );
    for (const { value } of refuted) ownRoots.add(value);
    settled = refuted.length === 0;
  }

  return {
    rootOf: (pointer) => known(sourceOf(pointer))!,
    split: (pointer) => splitPointer(unit, pointer),
  };
}

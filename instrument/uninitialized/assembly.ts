// What assembly writes is unknown to MemorySanitizer, apart from the operands that name memory.
import { NULL, llvm, type Value } from '../llvm/api.js';
import { call, positionBefore } from '../llvm/build.js';
import { addToSection } from '../llvm/data.js';
import { ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { functionAttribute, functionsOf, isKind, operandsOf } from '../llvm/values.js';
import { callsOf } from './instructions.js';
import { NOTE_SECTION, NoteType, encodeNote } from './notes.js';

const unusedLength = new BigUint64Array(1);

const statementsOf = (text: string): string[] =>
  text
    .replace(/\/\*[^]*?\*\/|(#|\/\/).*/g, '')
    .split(/[;\n]/)
    .map((statement) => statement.replace(/^\s*(\S+:\s+)?/, '').trim());

const ONLY_READS = /^(prefetch\w*|nop\w*|cmp[bwlq]?|test[bwlq]?|i?(mul|div)[bwlq]?|clflush\w*)\s/i;
const WRITES = [
  // In AT&T's syntax the destination comes last. Intel's has brackets.
  /\)(\s*\$?\{[^}]*\}|\s*\$[()][^$]*\$[()])*$|xchg.*\(|\[|:a\}|\$\|/i,
  // These have no operand that shows what they write.
  /\b(stos[bwlqd]?|movs[bwlqd]?$|v?maskmov(q|dqu)|movdir64b|clzero|syscall|int|callq?)\b/i,
  // This is an offset from an operand that names memory.
  /[\d+]\$\{?\d|\$\d+\+|\$\{\d+:H\}/,
];

/** Whether the assembly may write to memory that its operands do not describe. */
export function writesUnseen(template: string, constraints: string): boolean {
  const isEncoded = (statement: string): boolean =>
    /^\.(byte|word|long|quad)\b/.test(statement) && constraints.includes('~{memory}');
  return statementsOf(template).some(
    (statement) =>
      isEncoded(statement) ||
      (!ONLY_READS.test(statement) && WRITES.some((pattern) => pattern.test(statement))),
  );
}

function coverStatement(unit: Unit, site: Value, assembly: Value): void {
  positionBefore(unit, site);
  // MemorySanitizer would report an unwritten input, which the assembly may only copy or ignore. It
  // takes a frozen value for a written one.
  operandsOf(site)
    .slice(0, llvm.GetNumArgOperands(site))
    .forEach((operand, index) => {
      if (isKind(operand, ValueKind.instruction) || isKind(operand, ValueKind.argument))
        llvm.SetOperand(site, index, llvm.BuildFreeze(unit.builder, operand, ''));
    });
  const template = llvm.GetInlineAsmAsmString(assembly, unusedLength);
  if (writesUnseen(template, llvm.GetInlineAsmConstraintString(assembly, unusedLength)))
    call(unit, '__cup_end_era', unit.types.void, []);
}

/** After assembly that may write anywhere, all the memory that exists counts as written. */
export function coverInlineAssembly(unit: Unit, fn: Value): void {
  for (const site of callsOf(fn)) {
    const callee = llvm.GetCalledValue(site);
    if (isKind(callee, ValueKind.assembly)) coverStatement(unit, site, callee);
  }
}

/** Whole functions in assembly get a note, which turns the check off. */
export function noteAssemblyFunctions(unit: Unit): void {
  const topLevel = statementsOf(llvm.GetModuleInlineAsm(unit.module, unusedLength) ?? '');
  const hasFunctions =
    topLevel.some((statement) => /(^|[\s:])(ret|jmp)q?\b/i.test(statement)) ||
    functionsOf(unit).some((fn) => functionAttribute(fn, 'naked') !== NULL);
  if (!hasFunctions) return;
  const note = encodeNote(NoteType.foreignCode, llvm.GetSourceFileName(unit.module, unusedLength));
  const bytes = llvm.ConstStringInContext2(unit.context, note, note.length, 1);
  llvm.SetAlignment(addToSection(unit, NOTE_SECTION, [bytes])!, 4);
}

// Marks the inline assembly that may use a pointer from a register, which the pass cannot check.
// The link step translates what lies between the markers.
import { readBody, type Instruction } from '../analysis/body.js';
import {
  ASSEMBLY_SYMBOL,
  INSTRUMENTED_SYMBOL,
  JUMP_SLOT,
  STATEMENT_BEGIN,
  STATEMENT_END,
  TOP_LEVEL_END,
} from '../assembly-markers.js';
import { NULL, llvm } from '../llvm/api.js';
import { ValueKind } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { functionAttribute, functionsOf, isKind } from '../llvm/values.js';

/** An address in AT&T's syntax or Intel's, an operand printed as one, or a string instruction. */
const MAY_ACCESS = /\(\s*,?\s*[%$\\]|\[|:a\}|\b(movs|stos|lods|cmps|scas)[bwlq]?\b/i;
/** The second marker might land in another section, or in the body of a macro. */
const MAY_NOT_END_HERE = /\.(section|pushsection|subsection|text|data|bss|previous|macro)\b/i;
/** A byte that is not UTF-8 is read as this, and could not be written back. */
const LOST_BYTE = '\ufffd';

const mention = (symbol: string): string => `.weak ${symbol}\n.hidden ${symbol}`;
const data = (bytes: number[]): string => `.byte ${bytes.join(',')}`;
const unusedLength = (): BigUint64Array => new BigUint64Array(1);

/** `call` runs a statement of inline assembly. */
export function markStatement({ value, operands }: Instruction): void {
  const assembly = operands.at(-1)!;
  const text = llvm.GetInlineAsmAsmString(assembly, unusedLength());
  if (!MAY_ACCESS.test(text) || MAY_NOT_END_HERE.test(text)) return;
  if (text.includes(LOST_BYTE) || text.includes(ASSEMBLY_SYMBOL)) return;
  const begin = `${mention(ASSEMBLY_SYMBOL)}\n${data([...JUMP_SLOT, ...STATEMENT_BEGIN])}`;
  const marked = [begin, text, data(STATEMENT_END)].join('\n');
  const constraints = llvm.GetInlineAsmConstraintString(assembly, unusedLength());
  const replacement = llvm.GetInlineAsm(
    llvm.GetInlineAsmFunctionType(assembly),
    marked,
    Buffer.byteLength(marked),
    constraints,
    Buffer.byteLength(constraints),
    llvm.GetInlineAsmHasSideEffects(assembly),
    llvm.GetInlineAsmNeedsAlignedStack(assembly),
    llvm.GetInlineAsmDialect(assembly),
    llvm.GetInlineAsmCanUnwind(assembly),
  );
  llvm.SetOperand(value, operands.length - 1, replacement);
}

/** Marks the module as instrumented, and the assembly that the rest of the pass does not visit. */
export function markModule(unit: Unit): void {
  for (const fn of functionsOf(unit)) {
    if (llvm.IsDeclaration(fn) || functionAttribute(fn, 'naked') === NULL) continue;
    for (const instruction of readBody(unit, fn).instructions)
      if (instruction.callee === '' && isKind(instruction.operands.at(-1)!, ValueKind.assembly))
        markStatement(instruction);
  }
  const topLevel = llvm.GetModuleInlineAsm(unit.module, unusedLength());
  if (topLevel.includes(INSTRUMENTED_SYMBOL)) return;
  const end = [mention(ASSEMBLY_SYMBOL), '.pushsection .text', data(TOP_LEVEL_END), '.popsection'];
  const added = [mention(INSTRUMENTED_SYMBOL), ...(MAY_ACCESS.test(topLevel) ? end : [])].join(
    '\n',
  );
  llvm.AppendModuleInlineAsm(unit.module, added, added.length);
}

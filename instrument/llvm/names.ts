// What reports call a variable: "name@scope". Triage tells objects apart by that, and so needs it
// to be the same at every optimisation level.
import { basename } from 'node:path';
import { NULL, llvm, type Value } from './api.js';
import { Opcode, ValueKind } from './enums.js';
import { isKind, isLocal, opcodeOf } from './values.js';

const unusedLength = new BigUint64Array(1);

// A mangled name is made of identifiers, each after its length.
function identifiersOf(mangled: string): string[] {
  const match = /(?<![\d_])[1-9]\d*/.exec(mangled);
  if (!match) return [];
  const [rest, length] = [mangled.slice(match.index + match[0].length), Number(match[0])];
  return [rest.slice(0, length), ...identifiersOf(rest.slice(length))].filter(Boolean);
}

// Outside a namespace or a class, all but the first identifier belong to the parameters.
function functionName(fn: Value): string {
  const [name] = llvm.GetValueName(fn).split('.');
  if (!name.startsWith('_Z')) return name;
  const path = identifiersOf(name).slice(0, name.startsWith('_ZN') ? 3 : 1);
  return path.filter((part) => !part.startsWith('_GLOBAL__N')).join('::');
}

/** Must come before inlining, which moves a function's locals into its callers. */
export function nameLocals(fn: Value): void {
  const scope = functionName(fn);
  let local = llvm.GetFirstInstruction(llvm.GetFirstBasicBlock(fn));
  for (; local !== NULL; local = llvm.GetNextInstruction(local)) {
    if (opcodeOf(local) !== Opcode.alloca) continue;
    const [name, ...suffixes] = llvm.GetValueName(local).split('.');
    // The final dot keeps whatever LLVM appends out of the scope.
    if (name) llvm.SetValueName(local, [`${name}@${scope}`, ...suffixes, ''].join('.'));
  }
}

/** Without what clang and the optimiser add to keep names apart. */
export function sourceName(value: Value): string {
  const name = llvm.GetValueName(value);
  if (name.startsWith('.str')) return 'string literal';
  if (!isKind(value, ValueKind.variable) && !name.startsWith('_Z')) return name.split('.')[0];
  // A function's static variable or constant initialiser is "function.variable".
  const parts = name.startsWith('_Z')
    ? identifiersOf(name.split('.')[0])
    : name.replace(/\.\d+$/, '').split('.');
  const variable = parts.at(-1) ?? name;
  if (parts.length > 1) return `${variable}@${parts.at(-2)}`;
  if (!isLocal(value)) return variable;
  const file = llvm.GetSourceFileName(llvm.GetGlobalParent(value), unusedLength);
  return `${variable}@${basename(file)}`;
}

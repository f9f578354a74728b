// Finds the functions that have left the capability table as it was whenever they return. LLVM's
// `nofree` and `nosync` say less: one call on an error path, or one of strlen, loses them.
import { llvm, type Value } from '../llvm/api.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { functionsOf, isExact } from '../llvm/values.js';
import { terminatorOf, type Body, type Instruction } from './body.js';
import { mayChangeTable, type QuietFunctions } from './epochs.js';

// None of these frees memory, waits for another thread, or calls back into the program.
const QUIET_IN_LIBC = new RegExp(
  `^(${[
    'malloc|calloc|strn?dup|__errno_location|__ctype_get_mb_cur_max',
    'mem(cmp|r?chr|mem|p?cpy|move|set)|bcmp|st[rp]n?cpy|strn?cat',
    'str(n?len|n?(case)?cmp|r?chr|chrnul|str|c?spn|pbrk|coll|to(u?ll?|f|l?d))|ato(i|ll?|f)',
    'is(alnum|alpha|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit)|to(lower|upper)',
    '(a?(sin|cos|tan)h?|atan2|exp2?|log(2|10)?|pow|sqrt|cbrt|hypot)[fl]?',
    '(floor|ceil|trunc|l?round|l?rint|fmod|modf|frexp|ldexp|scalbn)[fl]?',
  ].join('|')})$`,
);

function onReturningPaths({ nodes }: Body): Instruction[] {
  const returning = new Set(nodes.filter((node) => terminatorOf(node).opcode === Opcode.ret));
  for (const node of returning) for (const earlier of node.predecessors) returning.add(earlier);
  return [...returning].flatMap(({ instructions }) => instructions);
}

/** `bodies` must not have been instrumented yet. */
export function findQuietFunctions(unit: Unit, bodies: Body[]): QuietFunctions {
  const exact = bodies.filter(({ fn }) => isExact(fn));
  const inLibc = functionsOf(unit).filter(
    (fn) => llvm.IsDeclaration(fn) && QUIET_IN_LIBC.test(llvm.GetValueName(fn)),
  );
  // Every function is taken to be quiet until it, or one that it calls, is shown not to be.
  const quiet = new Set([...inLibc, ...exact.map(({ fn }) => fn)]);
  const callers = new Map<Value, Value[]>();
  const refuted = new Set<Value>();
  for (const body of exact) {
    const instructions = onReturningPaths(body);
    if (instructions.some((instruction) => mayChangeTable(instruction, quiet)))
      refuted.add(body.fn);
    for (const { callee, operands } of instructions) {
      const target = operands.at(-1)!;
      if (callee === undefined || !quiet.has(target)) continue;
      if (!callers.has(target)) callers.set(target, []);
      callers.get(target)!.push(body.fn);
    }
  }
  for (const fn of refuted) {
    quiet.delete(fn);
    for (const caller of callers.get(fn) ?? []) refuted.add(caller);
  }
  return quiet;
}

// Finds where new[] stores the number of an array's elements, and has the runtime protect that
// cookie from then on. runtime/heap/cookies.h has the other half.
import { splitPointer } from '../analysis/roots.js';
import { NULL, llvm, type Value } from '../llvm/api.js';
import { call, constant, positionBefore } from '../llvm/build.js';
import { Opcode } from '../llvm/enums.js';
import type { Unit } from '../llvm/module.js';
import { calleeName, functionsOf, opcodeOf, operandsOf, usersOf } from '../llvm/values.js';

const ARRAY_NEW = /^_Znam(St11align_val_t)?(RKSt9nothrow_t)?$/;
const COUNT_BYTES = 8;

/** Clang stores the count, and at once steps over it in bytes. No expression compiles to that. */
function cookieBefore(unit: Unit, block: Value, step: Value): number | undefined {
  if (opcodeOf(step) !== Opcode.gep || llvm.GetGEPSourceElementType(step) !== unit.types.i8)
    return undefined;
  let store = llvm.GetPreviousInstruction(step);
  const isCall = store !== NULL && opcodeOf(store) === Opcode.call;
  if (isCall && calleeName(store) === '__asan_poison_cxx_array_cookie')
    store = llvm.GetPreviousInstruction(store);
  if (store === NULL || opcodeOf(store) !== Opcode.store) return undefined;
  const [count, place] = operandsOf(store);
  const [stored, elements] = [place, step].map((pointer) => splitPointer(unit, pointer));
  const isCookie =
    llvm.TypeOf(count) === unit.types.i64 &&
    stored.base === block &&
    elements.base === block &&
    stored.offset + COUNT_BYTES === elements.offset;
  return isCookie ? elements.offset : undefined;
}

/** Call this on the front end's own code. */
export function coverArrayCookies(unit: Unit): void {
  const allocators = functionsOf(unit).filter((fn) => ARRAY_NEW.test(llvm.GetValueName(fn)));
  for (const block of allocators.flatMap(usersOf)) {
    if (opcodeOf(block) !== Opcode.call && opcodeOf(block) !== Opcode.invoke) continue;
    for (const step of usersOf(block)) {
      const bytes = cookieBefore(unit, block, step);
      if (bytes === undefined) continue;
      positionBefore(unit, step);
      call(unit, '__cup_cover_cookie', unit.types.void, [block, constant(bytes)]);
    }
  }
}

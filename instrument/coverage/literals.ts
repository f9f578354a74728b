// The automatic dictionary. Keywords that are hashed or looked up in a table are never seen in a
// comparison, but they are among the program's short strings.
import { llvm, type Value } from '../llvm/api.js';
import { addToSection } from '../llvm/data.js';
import type { Unit } from '../llvm/module.js';
import { isArray, variablesOf } from '../llvm/values.js';

const MIN_BYTES = 3;
const MAX_BYTES = 32;

function isShortString(unit: Unit, variable: Value): boolean {
  if (llvm.IsDeclaration(variable) || !llvm.IsGlobalConstant(variable)) return false;
  if (llvm.GetValueName(variable).startsWith('__')) return false;
  const type = llvm.GlobalGetValueType(variable);
  if (!isArray(type) || llvm.GetElementType(type) !== unit.types.i8) return false;
  const length = llvm.GetArrayLength2(type);
  return length >= MIN_BYTES && length <= MAX_BYTES;
}

/**
 * Copies the short strings, each followed by a zero, to a section that the executor passes on to
 * the driver.
 */
export function listLiterals(unit: Unit): void {
  const strings = variablesOf(unit).filter((variable) => isShortString(unit, variable));
  const zero = llvm.ConstNull(unit.types.i8);
  addToSection(
    unit,
    '__cup_literals',
    strings.flatMap((string) => [llvm.GetInitializer(string), zero]),
  );
}

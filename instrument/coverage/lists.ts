// Chooses the functions that get coverage, by SanitizerCoverage's allow and ignore lists. The LLVM-C
// API cannot hand those to LLVM's pass, so the functions that they leave out are marked instead.
import { llvm, type Value } from '../llvm/api.js';
import { FUNCTION } from '../llvm/enums.js';
import { CodeError, type Unit } from '../llvm/module.js';
import { functionsOf, newAttribute } from '../llvm/values.js';

/** The text of each list. */
export type CoverageLists = Record<'allow' | 'ignore', string[]>;

type Matcher = (prefix: string, name: string) => boolean;

// A list that begins with this line has regular expressions, in which `*` means `.*`.
const VERSION_1 = '#!special-case-list-v1';

function globSource(glob: string): string {
  let depth = 0;
  return glob.replace(/\\.|\[[!^]?.[^\]]*\]|[^\w]/gs, (token) => {
    if (token.length > 1 && token[0] === '[') return token.replace(/^\[!/, '[^');
    if (token === '*' || token === '?') return token === '*' ? '.*' : '.';
    if (token === '{' || (token === '}' && depth > 0)) {
      depth += token === '{' ? 1 : -1;
      return token === '{' ? '(?:' : ')';
    }
    if (token === ',' && depth > 0) return '|';
    return token.at(-1)!.replace(/\W/, '\\$&');
  });
}

function parseList(text: string): { prefix: string; pattern: RegExp }[] {
  const compile = (pattern: string, line: string): RegExp => {
    try {
      const source = text.startsWith(VERSION_1)
        ? pattern.replaceAll('*', '.*')
        : globSource(pattern);
      return new RegExp(`^(?:${source})$`, 's');
    } catch {
      throw new CodeError(`A coverage list has a malformed pattern: ${JSON.stringify(line)}.`);
    }
  };
  let applies = true;
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'))
    .flatMap((line) => {
      const section = /^\[(.*)\]$/.exec(line);
      if (section) {
        applies = compile(section[1], line).test('coverage');
        return [];
      }
      const [, prefix, pattern, category] = /^([^:]+):([^=]+)(?:=(.*))?$/.exec(line) ?? [];
      if (!prefix)
        throw new CodeError(
          `A coverage list has the line ${JSON.stringify(line)}. Write src:PATTERN or fun:PATTERN.`,
        );
      return applies && !category ? [{ prefix, pattern: compile(pattern, line) }] : [];
    });
}

export function listMatcher(texts: string[]): Matcher {
  const rules = texts.flatMap(parseList);
  return (prefix, name) => rules.some((rule) => rule.prefix === prefix && rule.pattern.test(name));
}

/** As in LLVM, an allow list must match both the source file and the function. */
export function applyCoverageLists(unit: Unit, { allow, ignore }: CoverageLists): void {
  const [allows, ignores] = [allow, ignore].map(listMatcher);
  const admits: Matcher = (prefix, name) =>
    (allow.length === 0 || allows(prefix, name)) && !ignores(prefix, name);
  const admitsFile = admits('src', llvm.GetSourceFileName(unit.module, new BigUint64Array(1)));
  const isLeftOut = (fn: Value): boolean =>
    !llvm.IsDeclaration(fn) && !(admitsFile && admits('fun', llvm.GetValueName(fn)));
  for (const fn of functionsOf(unit).filter(isLeftOut))
    llvm.AddAttributeAtIndex(fn, FUNCTION, newAttribute(unit, 'nosanitize_coverage'));
}

// Compiler flags follow other rules than ours (`-DX=1`, `-std=c11`), so they are taken out first.
import { UserError } from '../os/errors.js';

const TAKES_VALUE = /^-(?:[IDULlx]|include|isystem|iquote|idirafter)$/;
const STANDS_ALONE =
  /^-(?:[IDULl].+|[OWfg].*|std=.+|m[a-z\d.-]+(?:=.*)?|w|pthread|pedantic|ansi|-(?:no-)?field-bounds|-no-(?:optimize-checks|translate-assembly))$/s;

export interface SplitArguments {
  own: string[];
  compilerFlags: string[];
  /** What follows `--`. */
  targetArgs: string[];
}

export function splitArguments(argv: string[]): SplitArguments {
  const end = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const own: string[] = [];
  const compilerFlags: string[] = [];
  for (let index = 0; index < end; index++) {
    const word = argv[index];
    if (TAKES_VALUE.test(word)) {
      if (++index === end) throw new UserError(`The compiler flag ${word} needs a value.`);
      compilerFlags.push(word, argv[index]);
    } else {
      (STANDS_ALONE.test(word) ? compilerFlags : own).push(word);
    }
  }
  return { own, compilerFlags, targetArgs: argv.slice(end + 1) };
}

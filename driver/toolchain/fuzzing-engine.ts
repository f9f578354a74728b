// OSS-Fuzz's scripts link `$LIB_FUZZING_ENGINE`, which may name a library instead of being a flag.
// The executor takes that library's place, so the file need not exist.
import { basename } from 'node:path';
import type { Argument } from './clang-options.js';

const WITH_MAIN = /^lib(FuzzingEngine|Fuzzer|clang_rt\.fuzzer(-x86_64)?)\.a$/;
const WITHOUT_MAIN = /^libclang_rt\.fuzzer_(no_main|interceptors)(-x86_64)?\.a$/;

function libraryNameOf(argument: Argument): string {
  if ('path' in argument) return basename(argument.path);
  const [, colon, name] = /^-l(:?)(.+)$/.exec(argument.flag + argument.values.join('')) ?? [];
  return colon ? name : name ? `lib${name}.a` : '';
}

/** Returns the flag that stands for a fuzzing engine's library, and any other argument as it is. */
export function replaceFuzzingEngine(argument: Argument): Argument {
  const name = libraryNameOf(argument);
  if (WITH_MAIN.test(name)) return { flag: '-fsanitize=fuzzer', values: [] };
  return WITHOUT_MAIN.test(name) ? { flag: '-fsanitize=fuzzer-no-link', values: [] } : argument;
}

// Assembly outside a function may name a file, with `.incbin` or `.include`. LLVM reads such assembly
// whenever it writes bitcode, and then searches none of the -I folders. So these modules travel as text.
import { existsSync, readFileSync, statSync } from 'node:fs';

const MENTION = /incbin|\.include\b/i;
const FAILURE = /Could not find (incbin|include) file/;

/** With this after the front end's other flags, it writes text. */
export const TEXT_FLAGS = ['-Xclang', '-emit-llvm'];

export const mayNameAssemblerFile = (source: string): boolean =>
  !!statSync(source, { throwIfNoEntry: false })?.isFile() &&
  MENTION.test(readFileSync(source, 'latin1'));

export const lacksAssemblerFile = (message: string): boolean => FAILURE.test(message);

/** `log` is the file to which clang has copied its diagnostics. */
export const logLacksAssemblerFile = (log: string): boolean =>
  existsSync(log) && lacksAssemblerFile(readFileSync(log, 'utf8'));

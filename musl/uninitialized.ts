// How musl differs in the second build, which tracks uninitialised memory. uninitialized.txt lists
// the functions that have no checks there.
import type { Edit } from './edits.js';

/**
 * Our string functions look past a string's end, and have no checks. So musl's own take their place,
 * apart from the three that runtime/uninitialized/copies.c has.
 */
export const isReplacedWhenTracking = (file: string): boolean =>
  !file.startsWith('src/string/') || /\/mem(cpy|move|set)\.c$/.test(file);

export const TRACKING_EDITS: Edit[] = [
  // These would read a word at a time, and branch on the unwritten bytes after a terminator.
  ...['strlen', 'memchr', 'strchrnul', 'stpcpy'].map((name) => ({
    file: `src/string/${name}.c`,
    find: /#ifdef __GNUC__/g,
    replace: '#if 0',
  })),

  // What the vDSO writes would not be seen.
  { file: 'arch/x86_64/syscall_arch.h', find: /#define VDSO_.*/g, replace: '' },

  // Output is checked when the program hands it over, and not when the buffer is full.
  {
    file: 'src/stdio/fwrite.c',
    find: /\tif \(!f->wend && __towrite\(f\)\) return 0;/,
    replace:
      '$& void __cup_check_output(const void *, size_t); ' +
      'if (f->write == __stdio_write || f->write == __stdout_write) __cup_check_output(s, l);',
  },
  // Without line buffering, no bit of the character would decide this comparison.
  { file: 'src/internal/stdio_impl.h', find: /!=\(f\)->lbf/, replace: '!=(unsigned char)(f)->lbf' },
];

// Edits that give musl the fast paths that glibc has, where programs spend their time.
import type { Edit } from './edits.js';

const PRINTF = 'src/stdio/vfprintf.c';
// Until a second thread starts, a private mutex of the plain type needs no atomic instruction.
const IS_UNSHARED = '!libc.threaded && !m->_m_type';

export const SHORTCUTS: Edit[] = [
  // printf reads its format twice, but only numbered arguments need the first reading.
  { file: PRINTF, find: /printf_core\(0, fmt,/, replace: "strchr(fmt, '$$') && $&" },
  { file: PRINTF, find: /(?<=if \()!\(f->flags & F_ERR\)\) __fwritex/, replace: 'l && $&' },

  // musl/instrumented has this function. `x` holds the digits, nine to an element.
  {
    file: 'src/internal/floatscan.c',
    find: /\t\/\* Drop trailing zeros \*\//,
    replace:
      'long double __scale_decimal(long long, int, int); ' +
      'if (lnz <= 18 && (y = __scale_decimal(sign * (x[0] * 1000000000LL + (z > 1 ? x[1] : 0)), ' +
      'rp - 18, bits))) return y; $&',
  },

  {
    file: 'src/thread/pthread_mutex_lock.c',
    find: /\)\n\{/,
    replace: `$& if (${IS_UNSHARED} && !m->_m_lock) return m->_m_lock = EBUSY, 0;`,
  },
  {
    file: 'src/thread/pthread_mutex_unlock.c',
    find: /\)\n\{/,
    replace: `$& if (${IS_UNSHARED}) return m->_m_lock = 0;`,
  },
];

// Small changes to musl's files, where replacing the whole file would mean writing it again.

export interface Edit {
  file: string;
  find: RegExp;
  replace: string;
}

// These read a word at a time, past the terminator. Each has a plain loop as its fallback.
const WORD_WIDE = [
  'string/memccpy.c',
  'string/stpncpy.c',
  'string/strlcpy.c',
  'multibyte/mbsrtowcs.c',
];

/** Calls a hook of runtime/hooks.h at the start of a function, in the builds that define it. */
function callHook(file: string, signature: string, declaration: string, call: string): Edit {
  const [name] = call.split('(');
  return {
    file,
    find: new RegExp(`${signature}\\(.*\\)\\n\\{`),
    replace: `__attribute__((__weak__)) void ${name}(${declaration}); $& if (${name}) ${call};`,
  };
}

/** Gives a function's arguments to the runtime's `__cup_check_<name>`, which may report them. */
function checkArguments(folder: string, name: string, types: string, given: string): Edit {
  const check = `__cup_check_${name}`;
  return {
    file: `src/${folder}/${name}.c`,
    find: /\)\n\{/,
    replace: `$& void ${check}(${types}); ${check}(${given});`,
  };
}

const checkOverlap = (name: string, given: string): Edit =>
  checkArguments('string', name, 'const void *, const void *, size_t', given);

export const EDITS: Edit[] = [
  // runtime/fault/overlaps.c has these checks. An empty string may be appended to itself.
  ...['stpncpy', 'strncat', 'wmemcpy', 'wcsncpy', 'wcsncat'].map((name) =>
    checkOverlap(name, 'd, s, n'),
  ),
  checkOverlap('wcscpy', 'd, s, -1'),
  ...['strcat', 'wcscat'].flatMap((name) => [
    checkOverlap(name, 'dest, src, -1'),
    { file: `src/string/${name}.c`, find: /\b(str|wcs)cpy\(/, replace: 'if (*src) $&' },
  ]),

  // runtime/heap/requests.c has these.
  checkArguments('malloc', 'memalign', 'size_t, size_t', 'align, len'),
  checkArguments('malloc', 'posix_memalign', 'size_t, size_t', 'align, len'),
  checkArguments('malloc', 'reallocarray', 'size_t, size_t', 'm, n'),

  ...WORD_WIDE.map((file) => ({ file: `src/${file}`, find: /#ifdef __GNUC__/g, replace: '#if 0' })),

  // The thread pointer goes to the kernel and into %fs, so everything reached from it is plain.
  {
    file: 'src/env/__init_tls.c',
    find: /__copy_tls\(unsigned char \*mem\)\s*\{/,
    replace: '$& mem = cup_strip(mem);',
  },

  // The kernel follows the list of robust mutexes when a thread dies.
  {
    file: 'src/thread/pthread_mutex_trylock.c',
    find: /= &m->_m_next;/g,
    replace: '= cup_strip((void *)&m->_m_next);',
  },
  {
    file: 'src/thread/pthread_mutex_timedlock.c',
    find: /= &m->_m_next;/g,
    replace: '= cup_strip((void *)&m->_m_next);',
  },
  {
    file: 'src/thread/pthread_mutex_unlock.c',
    find: /= &m->_m_next;/g,
    replace: '= cup_strip((void *)&m->_m_next);',
  },

  // Cancellation points and the vDSO bypass the usual way to the kernel.
  {
    file: 'src/thread/pthread_cancel.c',
    find: /= __syscall_cp_asm\(/,
    replace: '= __cup_cancellable_syscall(__syscall_cp_asm, ',
  },
  {
    file: 'src/time/clock_gettime.c',
    find: /r = f\(clk, ts\)/,
    replace: 'r = f(clk, cup_check_write(ts, sizeof *ts))',
  },
  { file: 'src/sched/sched_getcpu.c', find: /f\(&cpu,/, replace: 'f(cup_strip(&cpu),' },
  { file: 'src/fenv/x86_64/fenv.s', find: /\bfe[gs]etenv\b/g, replace: '__plain_$&' },

  // Instrumented frames are larger. Small stacks get room, and printf takes its 8 KiB only for floats.
  {
    file: 'src/thread/pthread_create.c',
    find: /ROUND\(attr._a_stacksize/,
    replace: '$& + (attr._a_stacksize < 1 << 20 ? attr._a_stacksize + 65536 : 0)',
  },
  {
    file: 'src/stdio/vfprintf.c',
    find: /static int fmt_fp/,
    replace: '__attribute__((noinline)) $&',
  },

  // The child's stack must also hold the runtime's frames.
  { file: 'src/process/posix_spawn.c', find: /stack\[1024/, replace: 'stack[8192' },

  callHook('src/exit/exit.c', '_Noreturn void exit', 'int, int', '__cup_before_exit(code, 1)'),
  callHook(
    'src/exit/quick_exit.c',
    '_Noreturn void quick_exit',
    'int, int',
    '__cup_before_exit(code, 0)',
  ),
  callHook('src/exit/_Exit.c', '_Noreturn void _Exit', 'int, int', '__cup_before_exit(ec, 0)'),
  callHook('src/thread/pthread_create.c', 'int __pthread_create', 'void', '__cup_before_thread()'),

  {
    file: 'src/exit/exit.c',
    find: /\t_Exit\(/,
    replace: 'void __cup_at_exit(void); __cup_at_exit(); $&',
  },
  {
    file: 'src/ldso/dlopen.c',
    find: /"Dynamic loading not supported"/,
    replace:
      '"programs built by cup-cc are static and cannot load libraries; link the code in instead"',
  },
];

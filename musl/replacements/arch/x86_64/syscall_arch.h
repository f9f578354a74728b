// Every system call goes to the runtime, which knows its arguments (runtime/kernel).
long __cup_syscall(long number, long a, long b, long c, long d, long e, long f);
long __cup_cancellable_syscall();

// clang-format off
static inline long __syscall0(long n) { return __cup_syscall(n, 0, 0, 0, 0, 0, 0); }
static inline long __syscall1(long n, long a) { return __cup_syscall(n, a, 0, 0, 0, 0, 0); }
static inline long __syscall2(long n, long a, long b) { return __cup_syscall(n, a, b, 0, 0, 0, 0); }
static inline long __syscall3(long n, long a, long b, long c) { return __cup_syscall(n, a, b, c, 0, 0, 0); }
static inline long __syscall4(long n, long a, long b, long c, long d) { return __cup_syscall(n, a, b, c, d, 0, 0); }
static inline long __syscall5(long n, long a, long b, long c, long d, long e) { return __cup_syscall(n, a, b, c, d, e, 0); }
static inline long __syscall6(long n, long a, long b, long c, long d, long e, long f) { return __cup_syscall(n, a, b, c, d, e, f); }
// clang-format on

// The changes in musl/edits.ts use these.
#include <cup.h>

// The rest of the architecture's description is musl's own.
#define __syscall0 __unused_syscall0
#define __syscall1 __unused_syscall1
#define __syscall2 __unused_syscall2
#define __syscall3 __unused_syscall3
#define __syscall4 __unused_syscall4
#define __syscall5 __unused_syscall5
#define __syscall6 __unused_syscall6
#include_next <syscall_arch.h>
#undef __syscall0
#undef __syscall1
#undef __syscall2
#undef __syscall3
#undef __syscall4
#undef __syscall5
#undef __syscall6

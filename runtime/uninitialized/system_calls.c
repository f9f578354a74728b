// The second build's way into the kernel, in place of the two functions in kernel/syscall.c.
#include "uninitialized/system_calls.h"
#include "kernel/filters.h"
#include "uninitialized/uses.h"
#include <errno.h>
#include <fcntl.h>

// libc takes some arguments from a variable list, whether or not its caller has given them. This
// returns the bits of one that the kernel surely uses.
static uint64_t used_bits(const struct call *call, int index) {
  switch (call->number) {
  case SYS_prctl:
  case SYS_ptrace:
    return index < 1 ? UINT64_MAX : 0;
  case SYS_fcntl:;
    int command = call->arguments[1];
    int takes_int = command == F_SETFD || command == F_SETFL || command == F_DUPFD ||
                    command == F_DUPFD_CLOEXEC;
    return index < 2 || takes_int ? UINT32_MAX : 0;
  case SYS_ioctl:
    return index < 2 ? UINT64_MAX : 0;
  case SYS_semctl:
    return index < 3 ? UINT64_MAX : 0;
  default:
    return UINT64_MAX;
  }
}

static int maps_without_shadow(const struct call *call) {
  const long *a = call->arguments;
  if (call->number == SYS_mmap && a[3] & MAP_FIXED) return shadowed_part(a[0], a[1]) < (size_t)a[1];
  return call->number == SYS_mremap && a[3] & MREMAP_FIXED &&
         shadowed_part(a[4], a[2]) < (size_t)a[2];
}

// `first` is the place of the call's first argument among those that libc has passed.
static long perform(const struct call *call, int first) {
  for (int i = 0; i < 6; i++)
    check_passed((struct cup_use){.kind = CUP_USE_AS_ARGUMENT, call->number, i}, first + i,
                 used_bits(call, i));
  struct argument arguments[6];
  size_t lengths[6];
  __cup_describe_call(call, arguments);
  for (int i = 0; i < 6; i++)
    lengths[i] = call->arguments[i] ? __cup_argument_length(&arguments[i], call->arguments, i) : 0;
  __cup_check_kernel_reads(call, arguments, lengths);
  if (maps_without_shadow(call)) return -ENOMEM;
  struct call changed = *call;
  long result = __cup_dispatch(&changed);
  __cup_mark_kernel_writes(call, arguments, lengths, result);
  return result;
}

long __cup_syscall(long number, long a, long b, long c, long d, long e, long f) {
  return perform(&(struct call){number, {a, b, c, d, e, f}, NULL, NULL}, 1);
}

long __cup_cancellable_syscall(cancellable *through, volatile int *cancel, long number, long a,
                               long b, long c, long d, long e, long f) {
  return perform(&(struct call){number, {a, b, c, d, e, f}, through, cancel}, 3);
}

// musl/uninitialized.ts has stdio call this for what it will write to a file. The system call may
// come much later, during another input.
void __cup_check_output(const void *bytes, size_t size) {
  __cup_check_bytes((struct cup_use){.kind = CUP_USE_IN_BUFFER, SYS_write, 1}, (uint64_t)bytes,
                    size);
}

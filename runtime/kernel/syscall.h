// Every system call of libc, and of programs that call syscall(), passes through here. The kernel
// gets real addresses, each checked for the length that it may touch.
#pragma once
#include "core/check.h"

// musl's cancellation point, which must itself hold the syscall instruction.
typedef long cancellable(volatile int *cancel, long, long, long, long, long, long, long);

struct call {
  long number, arguments[6];
  cancellable *through; // or null
  volatile int *cancel;
};

enum argument_kind {
  VALUE,         // stripped if it is a live pointer, unchecked
  FIXED,         // `size` bytes
  COUNTED,       // `size` bytes times a later or earlier argument, taken as a long
  COUNTED_INT,   // the same, taken as an int
  SIZED_BY_WORD, // as many bytes as the socklen_t that another argument points to
  BIT_SET,       // an fd_set, for as many bits as the first argument says
  MESSAGE,       // a header of `size` bytes, then as many as another argument says
  PAGE_FLAGS,    // a byte for each page of the length in another argument
  TEXT,
};

struct argument {
  uint8_t kind, reason, count_index;
  uint16_t size;
};

#define KNOWN_SYSCALLS 460
extern const struct argument __cup_syscall_arguments[KNOWN_SYSCALLS][6];

// Null and other plain pointers go through as they are: the kernel answers a bad one with EFAULT.
static inline __attribute__((always_inline)) void *kernel_buffer(const void *pointer, size_t size,
                                                                 enum cup_reason reason) {
  if (!cup_entry_of((uint64_t)pointer)->start) return (void *)pointer;
  return size ? checked(pointer, size, reason) : NULL;
}

// Makes the call with the plain arguments `a`.
static inline long make_call(const struct call *call, const long *a) {
  if (call->through)
    return call->through(call->cancel, call->number, a[0], a[1], a[2], a[3], a[4], a[5]);
  return raw_syscall(call->number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

char *__cup_kernel_text(const char *text);

// Translates the arguments that the table describes, and makes the call.
long __cup_perform(struct call *call);

// Calls with pointers inside their arguments, or with arguments that depend on a command.
long __cup_vector_io(struct call *call, int index, enum cup_reason reason);
long __cup_process_io(struct call *call, enum cup_reason reason);
long __cup_message_io(struct call *call, enum cup_reason reason);
long __cup_many_messages_io(struct call *call, enum cup_reason reason);
long __cup_exec(struct call *call, int index);
long __cup_pselect(struct call *call);
long __cup_ioctl(struct call *call);
long __cup_fcntl(struct call *call);
long __cup_prctl(struct call *call);
long __cup_seccomp(struct call *call);
long __cup_setsockopt(struct call *call);
long __cup_ptrace(struct call *call);
long __cup_mq_notify(struct call *call);

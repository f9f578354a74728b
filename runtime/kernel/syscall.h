// Every system call of libc, and of programs that call syscall(), passes through here. The kernel
// gets real addresses, each checked for the length that it may touch.
#pragma once
#include "core/check.h"
#include "kernel/abi.h"

// musl's cancellation point, which must itself hold the syscall instruction.
typedef long cancellable(volatile int *cancel, long, long, long, long, long, long, long);

struct call {
  long number, arguments[6];
  cancellable *through; // or null
  volatile int *cancel;
};

enum argument_kind {
  VALUE,         // stripped if it is a live pointer, unchecked
  NUMBER,        // never stripped, although it may look like a pointer
  FIXED,         // `size` bytes
  COUNTED,       // `size` bytes times a later or earlier argument, taken as a long
  COUNTED_INT,   // the same, taken as an int
  SIZED_BY_WORD, // as many bytes as the socklen_t that another argument points to
  BIT_SET,       // an fd_set, for as many bits as the first argument says
  MESSAGE,       // a header of `size` bytes, then as many as another argument says
  PAGE_FLAGS,    // a byte for each page of the length in another argument
  NODE_MASK,     // whole longs, for one bit less than another argument says
  SELF_SIZED,    // as many bytes as the int at its own start says
  HANDLE,        // the same, after a header of `size` bytes
  CAPABILITIES,  // `size` bytes for each record of the version in the first argument
  SEMAPHORES,    // `size` bytes for each semaphore of the set in the first argument
  TEXT,
};

// Where a structure holds pointers. structures.c has the details.
enum layout {
  NO_POINTERS,
  UNKNOWN_LAYOUT, // any word may be a pointer that the kernel follows, or one that it only keeps
  ADDRESSES,      // every word that is a pointer must be stripped
  VECTOR_TO_READ,
  VECTOR_TO_WRITE,
  FILTER,
  INTERFACE_LIST,
  INTERFACE_DATA,
  ROUTE,
  CLONE_ARGUMENTS,
  ATTRIBUTE_TO_SET,
  ATTRIBUTE_TO_GET,
  RING_WAIT,
  LAYOUTS,
};

struct argument {
  uint8_t kind, reason, count_index, layout;
  uint16_t size;
};

extern const struct argument __cup_syscall_arguments[KNOWN_SYSCALLS][6];

// Describes the call's six arguments, with regard to its command.
void __cup_describe_call(const struct call *call, struct argument *arguments);
struct argument __cup_describe_ioctl(int file, unsigned request);

// The number of bytes that the kernel may touch through `given[index]`.
size_t __cup_argument_length(const struct argument *argument, const long *given, int index);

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

// The same, for any call whose structures with pointers the tables describe.
long __cup_perform_described(struct call *call);

// Calls with arrays of pointers inside their arguments.
long __cup_vector_io(struct call *call, int index, enum cup_reason reason);
long __cup_process_io(struct call *call, enum cup_reason reason);
long __cup_message_io(struct call *call, enum cup_reason reason);
long __cup_many_messages_io(struct call *call, enum cup_reason reason);
long __cup_exec(struct call *call, int index);
long __cup_mq_notify(struct call *call);
long __cup_submit_io(struct call *call);
long __cup_get_io_events(struct call *call);

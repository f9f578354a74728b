// How many bytes the kernel may touch through an argument.
#include "fault/frames.h"
#include "kernel/syscall.h"
#include <sys/select.h>
#include <sys/sem.h>

enum { CAPABILITY_V1 = 0x19980330, CAPABILITY_V2 = 0x20071026, CAPABILITY_V3 = 0x20080522 };

// The kernel rejects a negative count without touching anything.
static size_t count_of(int count) { return count < 0 ? 0 : count; }

// It also rejects a bad plain pointer, which must therefore not fault here.
static int int_at(long pointer) {
  if (!cup_entry_of(pointer)->start && !__cup_is_readable(pointer)) return 0;
  return *(int *)checked((void *)pointer, sizeof(int), CUP_READ);
}

static size_t capability_records(int version) {
  return version == CAPABILITY_V2 || version == CAPABILITY_V3 ? 2 : version == CAPABILITY_V1;
}

static size_t semaphores_in(int set) {
  struct semid_ds status;
  return failed(RAW(SYS_semctl, set, 0, IPC_STAT, &status)) ? 0 : status.sem_nsems;
}

// The kernel stops at the size of the process's table of descriptors, so programs get away with
// passing their limit on open files. One that sets a higher bit is caught when it does so.
static size_t descriptor_bits(int count) {
  return count > FD_SETSIZE ? FD_SETSIZE : count_of(count);
}

size_t __cup_argument_length(const struct argument *argument, const long *given, int index) {
  long count = given[argument->count_index];
  size_t size = argument->size;
  switch (argument->kind) {
  case COUNTED_INT:
    return count_of(count) * size;
  case COUNTED:
    return __builtin_mul_overflow((size_t)count, size, &size) ? SIZE_MAX : size;
  case SIZED_BY_WORD:
    return count_of(int_at(count)) * size;
  case MESSAGE:
    return count < 0 ? 0 : size + count;
  case PAGE_FLAGS:
    return align_up(count, PAGE) / PAGE;
  case BIT_SET:
    return align_up(descriptor_bits(count), 64) / 8;
  case NODE_MASK:
    return count > 0 ? align_up(count - 1, 64) / 8 : 0;
  case SELF_SIZED:
  case HANDLE:
    return size + count_of(int_at(given[index]));
  case CAPABILITIES:
    return capability_records(int_at(count)) * size;
  case SEMAPHORES:
    return semaphores_in(count) * size;
  default:
    return size;
  }
}

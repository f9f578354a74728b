// The public mapping functions return enriched pointers. libc's own calls, for thread stacks, go to
// the functions beneath, whose weak public aliases these come before in the link.
#include "core/check.h"
#include "kernel/mappings.h"
#include <errno.h>
#include <stdarg.h>
#include <sys/shm.h>

void *__mmap(void *, size_t, int, int, int, off_t);
void *__mremap(void *, size_t, size_t, int, ...);

// `is_exact` says that the program demanded the place `wanted`, and did not just hint at it.
static void *enriched(void *wanted, int is_exact, void *address, uint32_t origin) {
  if (address == MAP_FAILED) return address;
  // Pages put in place inside an object, or at a bare address, are known by that pointer already.
  uint64_t pointer = (uint64_t)wanted;
  int is_known = cup_is_enriched(pointer) ? __cup_extent_at(pointer, pointer) > 0 : is_exact;
  if (is_known && stripped(pointer) == (uint64_t)address) return wanted;
  return (void *)__cup_enrich_mapping((uint64_t)address, origin);
}

__attribute__((weak)) void *mmap(void *wanted, size_t size, int protection, int flags, int file,
                                 off_t offset) {
  int is_exact = flags & (MAP_FIXED | MAP_FIXED_NOREPLACE);
  return enriched(wanted, is_exact, __mmap(wanted, size, protection, flags, file, offset), CALLER);
}

__attribute__((weak)) void *mremap(void *old, size_t old_size, size_t size, int flags, ...) {
  va_list arguments;
  va_start(arguments, flags);
  void *wanted = flags & MREMAP_FIXED ? va_arg(arguments, void *) : old;
  va_end(arguments);
  void *address = __mremap(old, old_size, size, flags, wanted);
  // A mapping that has outgrown its offset field needs a new pointer.
  int outgrown = cup_is_enriched((uint64_t)wanted) && room_at(wanted) < size;
  return enriched(outgrown ? NULL : wanted, 1, address, CALLER);
}

__attribute__((weak)) void *shmat(int segment, const void *wanted, int flags) {
  long address = __cup_shmat((long[]){segment, (long)wanted, flags});
  if (failed(address)) return errno = -address, MAP_FAILED;
  return enriched((void *)wanted, 1, (void *)address, CALLER);
}

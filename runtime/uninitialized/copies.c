// Copying and filling, which carry the shadow along.
#include "uninitialized/uses.h"

// The code generator also calls these, with the addresses of shadows. Those have no shadow of their
// own, and the program's memory never receives them.

void *__msan_memmove(void *to, const void *from, size_t size) {
  __cup_move_plain(to, from, size);
  if (has_shadow((uint64_t)from)) __cup_copy_shadow((uint64_t)to, (uint64_t)from, size);
  return to;
}

void *__msan_memset(void *to, int byte, size_t size) {
  __cup_fill_plain(to, byte, size);
  __cup_mark_written(to, size);
  return to;
}

void *__msan_memcpy(void *, const void *, size_t) __attribute__((alias("__msan_memmove")));
void *memcpy(void *, const void *, size_t) __attribute__((weak, alias("__msan_memmove")));
void *memmove(void *, const void *, size_t) __attribute__((weak, alias("__msan_memmove")));
void *memset(void *, int, size_t) __attribute__((weak, alias("__msan_memset")));

// instrument/uninitialized/calls.ts sends the program's own copies and fills to these, since LLVM
// does not check their addresses and sizes.

void *__cup_checked_copy(void *to, const void *from, size_t size) {
  check_passed(USE_IN_CODE, 2, UINT64_MAX);
  if (size) check_passed_words(2);
  return __msan_memmove(to, from, size);
}

void *__cup_checked_fill(void *to, int byte, size_t size) {
  uint8_t shadow = __msan_param_tls[1];
  uint32_t origin = __msan_param_origin_tls[1];
  check_passed(USE_IN_CODE, 2, UINT64_MAX);
  if (size) check_passed_words(1);
  if (LIKELY(!shadow)) return __msan_memset(to, byte, size);
  __cup_fill_plain(to, byte, size);
  __cup_fill_plain(shadow_of((uint64_t)to), shadow, size);
  __cup_set_origin((uint64_t)to, size, origin);
  return to;
}

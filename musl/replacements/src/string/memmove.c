#include "move.h"

// From this size on, the processor's string instruction is the fastest way to copy.
#define LONG_COPY 2048

INLINE two_vectors *copy_pair(void *to, const void *from) {
  __m128i low = load_lanes(from), high = load_lanes((const char *)from + LANES);
  store_lanes(to, low);
  store_lanes((char *)to + LANES, high);
  return to;
}

__attribute__((noinline)) void __cup_move_long(char *to, const char *from, size_t size) {
  const size_t step = sizeof(two_vectors);
  two_vectors saved;
  if ((size_t)(to - from) < size) {
    copy_pair(&saved, from);
    for (size_t end = size; end > step; end -= step) copy_pair(to + end - step, from + end - step);
    copy_pair(to, &saved);
  } else if (size >= LONG_COPY && (size_t)(from - to) >= size) {
    __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
  } else {
    copy_pair(&saved, from + size - step);
    for (size_t done = 0; done < size - step; done += step) copy_pair(to + done, from + done);
    copy_pair(to + size - step, &saved);
  }
}

__attribute__((weak)) void *memmove(void *to, const void *from, size_t size) {
  const char *source = checked(from, size, CUP_READ);
  move(checked(to, size, CUP_WRITE), source, size);
  return to;
}

#include "lanes.h"

// From this size on, the processor's string instruction is the fastest way to copy.
#define LONG_COPY 2048

// Two words, from each end, cover any size up to twice the word's.
#define MOVE_ENDS(type)                                                                            \
  do {                                                                                             \
    type first, last;                                                                              \
    __builtin_memcpy_inline(&first, from, sizeof first);                                           \
    __builtin_memcpy_inline(&last, from + size - sizeof last, sizeof last);                        \
    __builtin_memcpy_inline(to, &first, sizeof first);                                             \
    __builtin_memcpy_inline(to + size - sizeof last, &last, sizeof last);                          \
  } while (0)

typedef char __attribute__((vector_size(2 * LANES))) two_vectors;

INLINE two_vectors *copy_pair(void *to, const void *from) {
  __m128i low = load_lanes(from), high = load_lanes((const char *)from + LANES);
  store_lanes(to, low);
  store_lanes((char *)to + LANES, high);
  return to;
}

static __attribute__((noinline)) void move_long(char *to, const char *from, size_t size) {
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

INLINE void move(char *to, const char *from, size_t size) {
  if (size <= LANES) {
    if (size >= 8)
      MOVE_ENDS(uint64_t);
    else if (size >= 4)
      MOVE_ENDS(uint32_t);
    else if (size >= 2)
      MOVE_ENDS(uint16_t);
    else if (size)
      *to = *from;
  } else if (size <= 2 * LANES)
    MOVE_ENDS(__m128i);
  else if (size <= 4 * LANES)
    MOVE_ENDS(two_vectors);
  else
    move_long(to, from, size);
}

void __cup_move(void *to, const void *from, size_t size) { move(to, from, size); }

__attribute__((weak)) void *memmove(void *to, const void *from, size_t size) {
  const char *source = checked(from, size, CUP_READ);
  move(checked(to, size, CUP_WRITE), source, size);
  return to;
}

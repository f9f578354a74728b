// Copies between real addresses. The two ranges may overlap.
#pragma once
#include "lanes.h"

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

void __cup_move_long(char *to, const char *from, size_t size);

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
    __cup_move_long(to, from, size);
}

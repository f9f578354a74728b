#include "lanes.h"

#define LONG_FILL 2048

void *memset(void *pointer, int byte, size_t size) {
  char *to = checked(pointer, size, CUP_WRITE);
  __m128i lanes = _mm_set1_epi8(byte);
  if (size >= LONG_FILL) {
    __asm__ volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(byte) : "memory");
  } else if (size >= LANES) {
    for (size_t done = 0; done < size - LANES; done += LANES) store_lanes(to + done, lanes);
    store_lanes(to + size - LANES, lanes);
  } else if (size >= 8) {
    _mm_storeu_si64(to, lanes);
    _mm_storeu_si64(to + size - 8, lanes);
  } else if (size >= 4) {
    _mm_storeu_si32(to, lanes);
    _mm_storeu_si32(to + size - 4, lanes);
  } else if (size) {
    to[0] = to[size / 2] = to[size - 1] = byte;
  }
  return pointer;
}

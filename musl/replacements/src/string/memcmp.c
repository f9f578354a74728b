#include "lanes.h"

// Both objects must hold all the bytes, wherever they first differ.
int memcmp(const void *left, const void *right, size_t size) {
  const unsigned char *a = checked(left, size, CUP_READ), *b = checked(right, size, CUP_READ);
  size_t index = 0;
  while (index < size) {
    if (UNLIKELY(size - index < LANES && (ends_page(a + index) || ends_page(b + index)))) {
      if (a[index] != b[index]) break;
      index++;
      continue;
    }
    unsigned differences = equal_lanes(load_lanes(a + index), load_lanes(b + index)) ^ 0xffff;
    index += differences ? __builtin_ctz(differences) : LANES;
    if (differences) break;
  }
  return index < size ? a[index] - b[index] : 0;
}

#include "lanes.h"

void *memcpy(void *to, const void *from, size_t size) {
  const char *source = checked(from, size, CUP_READ);
  __cup_move(checked(to, size, CUP_WRITE), source, size);
  return to;
}

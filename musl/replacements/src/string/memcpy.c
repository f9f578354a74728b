#include "fault/overlaps.h"
#include "lanes.h"

void *memcpy(void *to, const void *from, size_t size) {
  const char *source = checked(from, size, CUP_READ);
  char *destination = checked(to, size, CUP_WRITE);
  if (UNLIKELY(may_overlap(destination, source, size))) __cup_recheck_copy(to, from, size);
  __cup_move(destination, source, size);
  return to;
}

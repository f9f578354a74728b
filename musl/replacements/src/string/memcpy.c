#include "fault/overlaps.h"
#include "move.h"

void *memcpy(void *to, const void *from, size_t size) {
  const char *source = checked(from, size, CUP_READ);
  char *destination = checked(to, size, CUP_WRITE);
  if (UNLIKELY(may_overlap(destination, source, size))) __cup_recheck_copy(to, from, size);
  move(destination, source, size);
  return to;
}

#include "fault/overlaps.h"
#include "move.h"

char *__stpcpy(char *to, const char *from) {
  size_t length = scan_string(from, 0);
  char *destination = checked(to, length + 1, CUP_WRITE), *source = real_address(from);
  if (UNLIKELY(may_overlap(destination, source, length + 1)))
    __cup_check_strcpy(to, from, SIZE_MAX);
  move(destination, source, length + 1);
  return to + length;
}

char *stpcpy(char *, const char *) __attribute__((weak, alias("__stpcpy")));

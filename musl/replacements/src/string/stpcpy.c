#include "lanes.h"

char *__stpcpy(char *to, const char *from) {
  size_t length = scan_string(from, 0);
  __cup_move(checked(to, length + 1, CUP_WRITE), real_address(from), length + 1);
  return to + length;
}

char *stpcpy(char *, const char *) __attribute__((weak, alias("__stpcpy")));

#include "lanes.h"

char *__strchrnul(const char *string, int byte) {
  return (char *)string + scan_string(string, byte);
}

char *strchrnul(const char *, int) __attribute__((weak, alias("__strchrnul")));

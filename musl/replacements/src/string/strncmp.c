#include "lanes.h"

int strncmp(const char *left, const char *right, size_t limit) {
  return compare_strings(left, right, limit);
}

#include <string.h>
#include <wchar.h>

// Only real addresses tell in which direction to copy, and memmove has them.
wchar_t *wmemmove(wchar_t *to, const wchar_t *from, size_t count) {
  return memmove(to, from, count > (size_t)-1 / sizeof *to ? (size_t)-1 : count * sizeof *to);
}

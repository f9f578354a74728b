// The number of bytes that a string function accesses in an array field is known only at run time.
#include "core/check.h"

// In bytes, without the terminator; at most `limit` characters, and never beyond the object.
uint64_t __cup_string_bytes(const char *string, uint64_t width, uint64_t limit) {
  size_t room = room_at(string) / width, count = 0;
  const char *bytes = real_address(string);
  while (count < limit && count < room && (width == 1 ? bytes[count] : ((const int *)bytes)[count]))
    count++;
  return count * width;
}

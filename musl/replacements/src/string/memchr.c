#include "lanes.h"

// `size` may pass the object's end if the byte comes first.
void *memchr(const void *pointer, int byte, size_t size) {
  size_t reach = smaller(size, room_at(pointer));
  size_t index = find_byte(real_address(pointer), reach, byte, 0);
  if (index < reach) return (char *)pointer + index;
  if (reach < size) ran_off(pointer, reach);
  return NULL;
}

#include "lanes.h"

// `size` may pass the object's end if the byte comes first.
void *memchr(const void *pointer, int byte, size_t size) {
  size_t readable = smaller(size, clean_room_at(pointer));
  size_t index = find_byte(real_address(pointer), readable, byte, 0);
  if (index < readable) return (char *)pointer + index;
  if (readable == size) return NULL;
  index = find_past_poison(pointer, size, byte, 0);
  return index < size ? (char *)pointer + index : NULL;
}

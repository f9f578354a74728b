#include "heap/cookies.h"
#include "core/options.h"

// The pass calls this once the cookie is written. Memory from the program's own operator new[] is
// left as it is.
void __cup_cover_cookie(uint64_t pointer, size_t size) {
  struct cup_entry *entry = cup_entry_of(pointer);
  if (entry->start != pointer || cup_form_of(entry->allocator) != CUP_NEW_ARRAY ||
      entry->flags & CUP_FLAG_POISONED)
    return;
  if (!__cup_options.poison_array_cookie || size != cookie_size(entry, pointer + size)) return;
  entry->start += size;
  entry->allocator += CUP_COUNTED_ARRAY - CUP_NEW_ARRAY;
}

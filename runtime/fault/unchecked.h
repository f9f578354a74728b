// Which accesses are allowed to code that did not go through the pass.
#pragma once
#include "core/check.h"
#include "core/options.h"
#include "heap/cookies.h"

// Such code loads whole words and vectors, and ignores the bytes that are not its own. If a load is
// aligned to its size and holds a byte of the object, it cannot reach another page.
static inline int is_aligned_overread(uint64_t pointer, uint64_t size) {
  const struct cup_entry *entry = cup_entry_of(pointer);
  return __cup_options.allow_aligned_overreads && size >= 8 && size <= 64 &&
         !((size | pointer) & (size - 1)) && entry->start < entry->end && pointer < entry->end &&
         pointer + size > entry->start;
}

// A size of 0 stands for one that is not known.
static inline int permits_assembly(uint64_t pointer, uint64_t size, int writes) {
  if (!size) return names_live_object(pointer);
  return size <= room_at((void *)pointer) || reads_cookie(pointer, size, writes) ||
         (!writes && is_aligned_overread(pointer, size));
}

// Before an array of objects with destructors, new[] stores their number in a cookie. The array's
// entry starts after that, so a write to the cookie is an overflow like any other. The compiler's
// own read of the number fails its check too, and the cold path lets it through.
#pragma once
#include "core/check.h"

// The number is the last word of a cookie, which is as large as the elements' alignment.
static inline size_t cookie_size(const struct cup_entry *entry, uint64_t elements) {
  uint64_t alignment = cup_alignment_of(entry->allocator);
  return elements % 16 ? sizeof(size_t) : alignment > 16 ? alignment : 16;
}

static inline int has_cookie(const struct cup_entry *entry) {
  return cup_form_of(entry->allocator) == CUP_COUNTED_ARRAY && cup_is_live(entry);
}

static inline int reads_cookie(uint64_t pointer, size_t size, int writes) {
  const struct cup_entry *entry = cup_entry_of(pointer);
  return !writes && size == sizeof(size_t) && pointer + size == entry->start && has_cookie(entry);
}

// If `pointer` is the start of a cookie, this makes it the start of its entry again.
static inline void uncover_cookie(uint64_t pointer) {
  struct cup_entry *entry = cup_entry_of(pointer);
  if (!has_cookie(entry) || pointer + cookie_size(entry, entry->start) != entry->start) return;
  if (entry->flags & CUP_FLAG_POISONED) __cup_forget_poison(entry);
  entry->start = pointer;
  entry->allocator += CUP_NEW_ARRAY - CUP_COUNTED_ARRAY;
}

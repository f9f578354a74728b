// Copies whose source and destination must not overlap. The checks return if the ranges are apart.
// They also return if one leaves its object, since the copy will then report that.
#pragma once
#include "core/check.h"

// The quick test, for two ranges of `size` bytes. It also holds if they are the same, or empty.
static inline int may_overlap(const void *to, const void *from, size_t size) {
  return (uint64_t)to - (uint64_t)from + (size - 1) < 2 * size - 1;
}

// The cold path of that test, in memcpy and wherever the pass has put it before a copy.
RESUMABLE void __cup_recheck_copy(const void *to, const void *from, size_t size);

// Each copier has a check like this one. `limit` is SIZE_MAX if the copier takes none.
void __cup_check_strcpy(const void *to, const void *from, size_t limit);

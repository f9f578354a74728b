// AddressSanitizer's functions for poisoning memory and annotating containers. Like the rest of its
// interface they are weak, so that a program's own definitions win.
#include "core/check.h"
#include "core/options.h"
#include "core/poison.h"
#include <sanitizer/asan_interface.h>

#define WEAK __attribute__((weak))
// AddressSanitizer can poison only the tail of each group of this many bytes. Programs that it
// finds clean may rely on the rounding, so it is the same here.
#define GRANULE 8

// The pass defines this in each file that uses libc++'s containers without their annotations. Such
// code grows a container without unpoisoning it, so then no annotation can be trusted.
extern const char __cup_unannotated_containers WEAK;

struct span {
  uint64_t begin, end;
};

// Returns the part of a region that lies in its live object. Memory without a capability has none.
static struct span clip(const volatile void *pointer, size_t size) {
  uint64_t begin = (uint64_t)pointer;
  size_t extent = cup_is_enriched(begin) ? __cup_extent_at(begin, begin) : 0;
  return (struct span){begin, begin + (size < extent ? size : extent)};
}

static struct span between(const void *begin, const void *end) {
  return clip(begin, begin < end ? (uint64_t)end - (uint64_t)begin : 0);
}

static uint64_t granule_of(uint64_t pointer) {
  return pointer - (pointer - cup_entry_of(pointer)->start) % GRANULE;
}

WEAK void __asan_poison_memory_region(const volatile void *pointer, size_t size) {
  struct span span = clip(pointer, size);
  if (span.begin == span.end || !__cup_options.allow_user_poisoning) return;
  uint64_t granule = granule_of(span.end);
  if (granule != span.end && __cup_accessible_bytes(span.end, span.end, 1)) span.end = granule;
  if (span.begin < span.end) __cup_poison(span.begin, span.end, CUP_USER_POISON);
}

WEAK void __asan_unpoison_memory_region(const volatile void *pointer, size_t size) {
  struct span span = clip(pointer, size);
  if (span.begin < span.end) __cup_unpoison(granule_of(span.begin), span.end);
}

WEAK void *__asan_region_is_poisoned(void *pointer, size_t size) {
  size_t clean = __cup_accessible_bytes((uint64_t)pointer, (uint64_t)pointer, size);
  return clean < size ? (char *)pointer + clean : NULL;
}

WEAK int __asan_address_is_poisoned(const volatile void *pointer) {
  return !__cup_accessible_bytes((uint64_t)pointer, (uint64_t)pointer, 1);
}

static void mark_spare(const void *begin, const void *end) {
  struct span span = between(begin, end);
  __cup_poison(span.begin, span.end, CUP_CONTAINER_POISON);
}

static void mark_used(const void *begin, const void *end) {
  struct span span = between(begin, end);
  __cup_unpoison(span.begin, span.end);
}

static int can_annotate(const void *storage) {
  return __cup_options.detect_container_overflow && !&__cup_unannotated_containers &&
         cup_is_enriched((uint64_t)storage) && names_live_object((uint64_t)storage);
}

WEAK void __sanitizer_annotate_contiguous_container(const void *begin, const void *end,
                                                    const void *old_middle,
                                                    const void *new_middle) {
  if (!can_annotate(begin) || new_middle < begin || new_middle > end) return;
  const struct cup_entry *entry = cup_entry_of((uint64_t)begin);
  if ((uint64_t)begin == entry->start && (uint64_t)end == entry->start + cup_size(entry))
    return __cup_poison_tail((uint64_t)new_middle, CUP_CONTAINER_POISON);
  mark_spare(new_middle, old_middle);
  mark_used(old_middle, new_middle);
}

WEAK void
__sanitizer_annotate_double_ended_contiguous_container(const void *storage, const void *storage_end,
                                                       const void *old_begin, const void *old_end,
                                                       const void *new_begin, const void *new_end) {
  if (!can_annotate(storage) || new_begin < storage || new_end > storage_end) return;
  mark_spare(old_begin, new_begin < old_end ? new_begin : old_end);
  mark_spare(new_end > old_begin ? new_end : old_begin, old_end);
  mark_used(new_begin, old_begin < new_end ? old_begin : new_end);
  mark_used(old_end > new_begin ? old_end : new_begin, new_end);
}

static const void *first_accessible(const char *begin, const char *end) {
  for (; begin < end; begin++)
    if (__cup_accessible_bytes((uint64_t)begin, (uint64_t)begin, 1)) return begin;
  return NULL;
}

WEAK const void *__sanitizer_double_ended_contiguous_container_find_bad_address(
    const void *storage, const void *begin, const void *end, const void *storage_end) {
  if (!can_annotate(storage)) return NULL;
  const void *bad = first_accessible(storage, begin);
  if (!bad) bad = __asan_region_is_poisoned((void *)begin, (uint64_t)end - (uint64_t)begin);
  return bad ? bad : first_accessible(end, storage_end);
}

WEAK const void *__sanitizer_contiguous_container_find_bad_address(const void *begin,
                                                                   const void *middle,
                                                                   const void *end) {
  return __sanitizer_double_ended_contiguous_container_find_bad_address(begin, begin, middle, end);
}

WEAK int __sanitizer_verify_contiguous_container(const void *begin, const void *middle,
                                                 const void *end) {
  return !__sanitizer_contiguous_container_find_bad_address(begin, middle, end);
}

WEAK int __sanitizer_verify_double_ended_contiguous_container(const void *storage,
                                                              const void *begin, const void *end,
                                                              const void *storage_end) {
  return !__sanitizer_double_ended_contiguous_container_find_bad_address(storage, begin, end,
                                                                         storage_end);
}

// Clang calls these two for the length that `new[]` stores before an array. The pass protects that
// in every file, with or without -fsanitize=address; see heap/cookies.h.
WEAK void __asan_poison_cxx_array_cookie(void *cookie) { (void)cookie; }

WEAK size_t __asan_load_cxx_array_cookie(const size_t *cookie) {
  return *(const size_t *)checked(cookie, sizeof *cookie, CUP_READ);
}

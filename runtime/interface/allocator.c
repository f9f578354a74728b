// The functions of <sanitizer/allocator_interface.h>. The hooks that a program may define have
// their defaults in heap/observers.c.
#include "heap/blocks.h"
#include "heap/heap.h"
#include "heap/objects.h"
#include "heap/observers.h"

struct extent {
  uint64_t begin, size;
};

// Returns the heap object that `pointer` points into, or zeros.
static struct extent extent_at(const volatile void *pointer) {
  uint64_t address = (uint64_t)pointer;
  const struct cup_entry *entry = address ? allocation_at(address) : NULL;
  if (entry) return (struct extent){entry->start, cup_size(entry)};
  for (size_t i = 0; i < __cup_oversized_count; i++) {
    struct oversized_object object = __cup_oversized_objects[i];
    if (address - object.address < object.size) return (struct extent){object.address, object.size};
  }
  return (struct extent){0, 0};
}

static int is_start(struct extent extent, const volatile void *pointer) {
  return extent.begin && stripped(extent.begin) == stripped((uint64_t)pointer);
}

#pragma clang attribute push(__attribute__((weak)), apply_to = function)

size_t __sanitizer_get_estimated_allocated_size(size_t size) {
  return size < LARGEST_REQUEST ? size : LARGEST_REQUEST;
}

int __sanitizer_get_ownership(const volatile void *pointer) {
  return is_start(extent_at(pointer), pointer);
}

const void *__sanitizer_get_allocated_begin(const void *pointer) {
  return (const void *)extent_at(pointer).begin;
}

// A pointer that the heap does not own is reported as malloc_usable_size reports it.
size_t __sanitizer_get_allocated_size(const volatile void *pointer) {
  struct extent extent = extent_at(pointer);
  if (pointer && !is_start(extent, pointer))
    __cup_violation((uint64_t)pointer, (uint64_t)pointer, 0, CUP_FREE, 0, 0);
  return extent.size;
}

size_t __sanitizer_get_allocated_size_fast(const volatile void *pointer) {
  return extent_at(pointer).size;
}

// This adds the objects up, so that the allocator need not count.
size_t __sanitizer_get_current_allocated_bytes(void) {
  size_t bytes = 0;
  for (const struct cup_entry *next = FIRST_ENTRY; next < __cup_table_end(); next++) {
    // Another thread may be changing the entry.
    struct cup_entry entry = *(const volatile struct cup_entry *)next;
    if (is_allocated(&entry) && same_id(entry.start, entry.end)) bytes += cup_size(&entry);
  }
  for (size_t i = 0; i < __cup_oversized_count; i++) bytes += __cup_oversized_objects[i].size;
  return bytes;
}

size_t __sanitizer_get_heap_size(void) { return __cup_mapped_heap_bytes(); }

size_t __sanitizer_get_free_bytes(void) {
  size_t used = __sanitizer_get_current_allocated_bytes(), mapped = __cup_mapped_heap_bytes();
  return mapped > used ? mapped - used : 0;
}

size_t __sanitizer_get_unmapped_bytes(void) { return 0; }

int __sanitizer_install_malloc_and_free_hooks(malloc_hook *on_malloc, free_hook *on_free) {
  return __cup_install_hooks(on_malloc, on_free);
}

void __sanitizer_purge_allocator(void) { __cup_unmap_kept_blocks(); }

#pragma clang attribute pop

// The functions of <cup.h>.
#include "core/public.h"
#include "core/check.h"
#include "core/slots.h"
#include <cup.h>

// For each slot, this holds the pointer that each narrowed capability was made from.
static uint64_t *parents;

char __cup_has_narrowed;

void *cup_check_read(const void *pointer, size_t size) { return checked(pointer, size, CUP_READ); }

void *cup_check_write(void *pointer, size_t size) { return checked(pointer, size, CUP_WRITE); }

void *cup_strip(const void *pointer) { return (void *)stripped((uint64_t)pointer); }

uint64_t __cup_parent_of(uint64_t pointer) {
  const struct cup_entry *entry = cup_entry_of(pointer);
  int narrowed = entry->region == CUP_HEAP && entry->size_class == NOT_ALLOCATED;
  return narrowed ? parents[cup_slot(pointer)] : 0;
}

void *cup_narrow(void *pointer, size_t size) {
  checked(pointer, size, CUP_WRITE);
  __cup_has_narrowed = 1;
  if (!parents) {
    size_t bytes = CUP_SLOT_LIMIT * sizeof *parents;
    uint64_t *mine = __cup_reserve(bytes);
    if (!__sync_bool_compare_and_swap(&parents, NULL, mine)) RAW(SYS_munmap, mine, bytes);
  }
  uint64_t narrowed = __cup_new_capability(stripped((uint64_t)pointer), size, CUP_HEAP, CALLER);
  if (!cup_is_enriched(narrowed)) return pointer;
  parents[cup_slot(narrowed)] = (uint64_t)pointer;
  return (void *)narrowed;
}

void *cup_release(void *narrowed) {
  uint64_t start = (uint64_t)narrowed;
  if (!cup_is_enriched(start)) return narrowed;
  if (!names_live_object(start) || cup_entry_of(start)->start != start || !__cup_parent_of(start))
    __cup_violation(start, start, 0, CUP_FREE, 0, 0);
  uint64_t parent = __cup_parent_of(start);
  __cup_end_capability(start, CUP_FREED);
  return (void *)parent;
}

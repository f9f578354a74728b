// Finds heap objects from pointers into them, for the sanitizers' interface.
#pragma once
#include "core/check.h"
#include "core/public.h"
#include "core/slots.h"

// Whether the entry is that of an object that was allocated and is not yet freed.
static inline int is_allocated(const struct cup_entry *entry) {
  return cup_is_live(entry) && entry->size_class != NOT_ALLOCATED;
}

// Returns the entry of the heap object that `pointer` points into, or null. The pointer may be
// enriched, narrowed or plain.
static inline struct cup_entry *allocation_at(uint64_t pointer) {
  uint64_t address = stripped(pointer);
  struct cup_entry *first = FIRST_ENTRY, *end = __cup_table_end();
  if (cup_is_enriched(pointer)) {
    while (names_live_object(pointer) && __cup_parent_of(pointer))
      pointer = __cup_parent_of(pointer);
    if (!names_live_object(pointer)) return NULL;
    first = cup_entry_of(pointer);
    end = first + 1;
  }
  for (struct cup_entry *entry = first; entry < end; entry++) {
    uint64_t offset = address - (entry->start + entry->delta);
    if (is_allocated(entry) && (!offset || offset < cup_size(entry))) return entry;
  }
  return NULL;
}

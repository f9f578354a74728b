// Where heap objects were allocated and freed. An entry always has the two calls. A call is often
// inside strdup or a container, and then says little, but a whole stack for each would slow the
// allocator. So a program that runs on its own records whole stacks for its first allocations and
// frees, which in most tests are all of them, and CUP_HISTORY=1 records them for ever.
#pragma once
#include "layout.h"
#include <stddef.h>

#define MOST_HEAP_FRAMES 30

enum heap_event { ALLOCATED, FREED };

struct heap_stack {
  uint64_t return_addresses[MOST_HEAP_FRAMES];
  size_t count;
  int is_whole; // otherwise it has the one call, or nothing
};

// Gives all that is known of the event. `entry` is null if the pointer's slot has been reused.
void __cup_heap_stack(uint64_t pointer, const struct cup_entry *entry, enum heap_event event,
                      struct heap_stack *stack);

// This observes the heap until the record of early stacks is full.
void __cup_begin_early_stacks(void);

// `frame` is the frame of the allocator's function.
void __cup_record_heap_stack(const struct cup_entry *entry, enum heap_event event, uint64_t frame);

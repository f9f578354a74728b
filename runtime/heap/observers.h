// Whatever must see each allocation: the recording of stacks, leak suppressions, __lsan_disable,
// the program's malloc hooks, and some options. While there is none, the allocator tests one word.
#pragma once
#include "layout.h"
#include <stddef.h>

typedef void malloc_hook(const volatile void *, size_t);
typedef void free_hook(const volatile void *);

extern int __cup_heap_observers;
// This is set if realloc must act as a malloc, a copy and a free.
extern int __cup_realloc_always_moves;

// This runs once the options are read.
void __cup_begin_observing(void);

// Returns the number of pairs that are now installed, or 0 if there is no room.
int __cup_install_hooks(malloc_hook *on_malloc, free_hook *on_free);

// Returns 0 if the request is to fail, because the executor has chosen it or because it is over
// max_allocation_size_mb. In the second case it may trap instead.
int __cup_allows_size(size_t size);

// In these, `frame` is the frame of the allocator's function that the program called.
void __cup_observe_allocation(void *object, size_t size, int is_cleared, uint64_t frame);
// Returns 0 if a hook wants the object to stay allocated.
int __cup_observe_free(void *object, enum cup_allocator allocator, uint64_t frame);

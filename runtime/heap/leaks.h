// The leak search's parts, and what LeakSanitizer's interface needs of it. hooks.h has the rest.
#pragma once
#include "layout.h"
#include <stddef.h>

// Whether an option or __lsan_is_turned_off forbids searching.
int __cup_leak_checks_are_off(void);

// Returns a pointer to the start of a leaked object that is not suppressed, or 0.
uint64_t __cup_find_leak(void);

// Reports a leak, if there is one. It does nothing after its first call.
void __cup_final_leak_check(void);

// Addresses are plain. Removing returns 0 if there is no such region.
void __cup_add_root_region(uint64_t begin, uint64_t end);
int __cup_remove_root_region(uint64_t begin, uint64_t end);

// Sets CUP_FLAG_MARKED on all that is reachable. The world must be stopped, and the calling thread
// must have saved its registers on its stack.
void __cup_mark_reachable(void);
// Marks what can be reached from the contents of this object.
void __cup_mark_from(const struct cup_entry *entry);

// While there are leak suppressions, each new object's stack is kept, from this frame outwards.
void __cup_begin_suppressions(void);
void __cup_keep_allocation_stack(const struct cup_entry *entry, uint64_t frame);
// This may allocate, so the world must be running. The caller holds __cup_world_lock.
int __cup_is_suppressed(const struct cup_entry *entry);

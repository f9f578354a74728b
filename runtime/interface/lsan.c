// The functions of <sanitizer/lsan_interface.h>. Those that a program may define have their
// defaults where they are called, in core/options.c and heap/leaks.c.
#include "core/world.h"
#include "fault/ending.h"
#include "heap/leaks.h"
#include "heap/objects.h"
#include "heap/observers.h"

#pragma clang attribute push(__attribute__((weak)), apply_to = function)

void __lsan_disable(void) {
  if (!record_of(this_thread())->leak_checks_disabled++)
    __sync_fetch_and_add(&__cup_heap_observers, 1);
}

void __lsan_enable(void) {
  int *depth = &record_of(this_thread())->leak_checks_disabled;
  if (!*depth) __cup_give_up("__lsan_enable was called more often than __lsan_disable");
  if (!--*depth) __sync_fetch_and_sub(&__cup_heap_observers, 1);
}

void __lsan_ignore_object(const void *pointer) {
  struct cup_entry *entry = pointer ? allocation_at((uint64_t)pointer) : NULL;
  if (entry) __atomic_or_fetch(&entry->flags, FLAG_LEAK_IGNORED, __ATOMIC_RELAXED);
}

void __lsan_register_root_region(const void *pointer, size_t size) {
  uint64_t begin = stripped((uint64_t)pointer);
  __cup_add_root_region(begin, begin + size);
}

void __lsan_unregister_root_region(const void *pointer, size_t size) {
  uint64_t begin = stripped((uint64_t)pointer);
  // The address of an object that has ended is no longer known. Its region stays, and is harmless.
  if (!__cup_remove_root_region(begin, begin + size) && !cup_is_enriched(begin))
    __cup_give_up("__lsan_unregister_root_region was given a region that is not registered");
}

void __lsan_do_leak_check(void) { __cup_final_leak_check(); }

int __lsan_do_recoverable_leak_check(void) {
  uint64_t leak = __cup_find_leak();
  if (leak) __cup_print_leak(leak);
  return leak != 0;
}

#pragma clang attribute pop

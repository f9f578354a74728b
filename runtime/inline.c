// Compiled to bitcode, linked into each module by the pass, and inlined where it is called.
#include "core/stack.h"

#define INLINE __attribute__((always_inline, nodebug))

INLINE struct cup_entry *__cup_mark(void) { return THREAD->stack_top; }

INLINE void *__cup_acquire(void *address, uint64_t size, const char *name) {
  if (size > CUP_BIASED_SIZE_LIMIT) return address;
  struct cup_entry *entry = THREAD->stack_top - 1;
  if (UNLIKELY(!((uint64_t)entry & THREAD->stack_slow_mask))) entry = __cup_next_stack_entry();
  THREAD->stack_top = entry;
  // From here on a signal handler leaves the entry alone.
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  entry->origin = (uint64_t)name;
  return (void *)issue(entry, (uint64_t)address, size);
}

INLINE void __cup_leave(struct cup_entry *mark) { release_stack(mark); }

INLINE void __cup_begin_scope(void *start, uint64_t size) {
  cup_entry_of((uint64_t)start)->end = (uint64_t)start + size;
}

// The death is CUP_RETURNED if an inlined function has returned, and its caller's frame still holds
// the capability.
INLINE void __cup_end_scope(void *start, uint64_t size, uint64_t death) {
  cup_entry_of((uint64_t)start)->end = death << 32 | (uint32_t)((uint64_t)start + size);
}

// These are for a local that may never need its capability. `holder` is null until it does.
INLINE void *__cup_acquire_lazily(void **holder, void *address, uint64_t size, const char *name) {
  if (!*holder) *holder = __cup_acquire(address, size, name);
  return *holder;
}

INLINE void __cup_begin_scope_lazily(void **holder, uint64_t size) {
  if (*holder) __cup_begin_scope(*holder, size);
}

INLINE void __cup_end_scope_lazily(void **holder, uint64_t size, uint64_t death) {
  if (*holder) __cup_end_scope(*holder, size, death);
}

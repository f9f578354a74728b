// Stack capabilities are a stack too. Each thread has a chain of chunks, whose first entries hold
// the links. A frame remembers the top on entry, its mark, and releases down to it on exit.
// Like the stack itself, a chain grows towards lower addresses, so that a callee's pointers compare
// below its caller's.
#pragma once
#include "core/thread.h"

struct chunk_links {
  uint64_t start, end; // zero: the entry matches no pointer
  struct cup_entry *below, *above;
};

static inline struct chunk_links *links_of(const struct cup_entry *entry) {
  return (struct chunk_links *)((uint64_t)entry & -PAGE);
}

static inline struct cup_entry *entry_below(struct cup_entry *entry) {
  entry++;
  return UNLIKELY((uint64_t)entry % PAGE == 0) ? links_of(entry - 1)->below : entry;
}

static inline void release_stack(struct cup_entry *mark) {
  for (struct cup_entry *entry = THREAD->stack_top; entry != mark; entry = entry_below(entry)) {
    if (UNLIKELY(entry == THREAD->stack_bottom)) return;
    end_capability(entry, CUP_RETURNED);
  }
  // A signal handler takes entries above the top, so the top moves only when they are dead.
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  THREAD->stack_top = mark;
}

void __cup_new_stack(struct cup_thread *thread);
__attribute__((preserve_most)) struct cup_entry *__cup_next_stack_entry(void);

#include "core/stack.h"
#include "core/world.h"

struct cup_entry *__cup_new_stack_chunk(struct cup_entry *below) {
  struct cup_entry *chunk = __cup_new_chunk(1);
  if (!chunk) __cup_table_full();
  links_of(chunk)->below = below;
  for (size_t i = 1; i < CHUNK_ENTRIES; i++) first_use(&chunk[i])->region = CUP_STACK;
  return chunk + CHUNK_ENTRIES - 1;
}

void __cup_new_stack(struct cup_thread *thread) {
  thread->stack_top = thread->stack_bottom = __cup_new_stack_chunk(NULL);
  thread->stack_slow_mask = usual_slow_mask();
}

// The slow path: at the end of a chunk, when history is kept, and during an announced switch.
__attribute__((preserve_most)) struct cup_entry *__cup_next_stack_entry(void) {
  int is_switching = record_of(this_thread())->fibers.to != NULL;
  if (is_switching) __cup_settle_switch();
  struct cup_entry *top = THREAD->stack_top, *entry = top - 1;
  if ((uint64_t)entry % PAGE == 0) {
    struct chunk_links *links = links_of(top);
    if (!links->above) links->above = __cup_new_stack_chunk(top);
    entry = links->above;
  }
  if (STATE->former && cup_generation(entry->start)) {
    uint64_t count = __sync_fetch_and_add(&STATE->former_count, 1);
    ((struct cup_entry *)STATE->former)[count % CUP_FORMER_ENTRIES] = *entry;
  }
  if (is_switching) THREAD->stack_bottom = entry;
  return entry;
}

// Releases the objects above `mark` that lie below the stack pointer: after an exception has
// unwound their frames, or at the end of a variable-length array's scope.
void __cup_release_below(struct cup_entry *mark, uint64_t stack_pointer, enum cup_death death) {
  struct cup_entry *entry = THREAD->stack_top;
  while (entry != mark && entry != THREAD->stack_bottom &&
         entry->start + entry->delta < stack_pointer) {
    end_capability(entry, death);
    entry = entry_below(entry);
  }
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  THREAD->stack_top = entry;
}

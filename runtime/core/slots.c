#include "core/slots.h"
#include "core/tracking.h"
#include "fault/frames.h"

#define REST_FREES (1U << 20)
#define SHARED_BATCH 1024

int __cup_slot_lock;
static struct slot_queue shared;

// By slot, what the thread's count of frees was when the slot began to rest.
static uint32_t *resting_since;

void __cup_begin_slots(void) {
  resting_since = __cup_reserve(CUP_SLOT_LIMIT * sizeof *resting_since);
}

static int has_rested(const struct cup_thread *thread, const struct cup_entry *entry) {
  return (uint32_t)(thread->frees - resting_since[entry - FIRST_ENTRY]) >= REST_FREES;
}

static void take_shared(struct cup_thread *thread) {
  if (!__atomic_load_n(&shared.count, __ATOMIC_RELAXED)) return;
  __cup_lock(&__cup_slot_lock);
  for (int i = 0; i < SHARED_BATCH && shared.count; i++)
    enqueue(&thread->free_slots, dequeue(&shared));
  __cup_unlock(&__cup_slot_lock);
}

struct cup_entry *__cup_find_slot(struct cup_thread *thread) {
  if ((uint64_t)thread->fresh_slot % PAGE) return first_use(thread->fresh_slot++);
  take_shared(thread);
  if (thread->free_slots.count > REUSE_DELAY) return dequeue(&thread->free_slots);
  if ((thread->fresh_slot = __cup_new_chunk(0))) return first_use(thread->fresh_slot++);
  if (thread->free_slots.count) return dequeue(&thread->free_slots);
  if (thread->resting_slots.count) return dequeue(&thread->resting_slots);
  __cup_table_full();
}

void __cup_return_slot_slowly(struct cup_thread *thread, struct cup_entry *entry) {
  int exhausted = cup_generation(entry->start) == CUP_LAST_GENERATION;
  if (exhausted) entry->flags |= CUP_FLAG_WRAPPED;
  if (exhausted || STATE->history) {
    resting_since[entry - FIRST_ENTRY] = thread->frees;
    enqueue(&thread->resting_slots, entry);
  } else {
    enqueue(&thread->free_slots, entry);
  }
  while (thread->resting_slots.count && has_rested(thread, thread->resting_slots.head))
    enqueue(&thread->free_slots, dequeue(&thread->resting_slots));

  if (!__cup_threaded || thread->free_slots.count < SURPLUS_SLOTS) return;
  __cup_lock(&__cup_slot_lock);
  while (thread->free_slots.count > SURPLUS_SLOTS / 2)
    enqueue(&shared, dequeue(&thread->free_slots));
  __cup_unlock(&__cup_slot_lock);
}

__attribute__((noinline)) void __cup_record_stack(uint32_t *frames) {
  uint64_t found[CUP_HISTORY_FRAMES + 1];
  size_t count =
      __cup_walk_frames((uint64_t)__builtin_frame_address(0), found, CUP_HISTORY_FRAMES + 1);
  for (size_t i = 0; i < CUP_HISTORY_FRAMES; i++) frames[i] = i + 1 < count ? found[i + 1] : 0;
}

uint64_t __cup_new_capability(uint64_t address, uint64_t size, enum cup_region region,
                              uint32_t origin) {
  if (size > CUP_SIZE_LIMIT || CUP_TRACKS_UNINITIALIZED) return address;
  struct cup_thread *thread = this_thread();
  struct cup_entry *entry = take_slot(thread);
  describe(entry, region, origin, CUP_MALLOC, NOT_ALLOCATED);
  if (STATE->history) {
    *history_of(entry) = (struct cup_history){0};
    if (region == CUP_HEAP || region == CUP_MMAP) __cup_record_stack(history_of(entry)->allocated);
  }
  return issue(entry, address, size);
}

void __cup_end_capability(uint64_t start, enum cup_death death) {
  if (!cup_is_enriched(start)) return;
  struct cup_thread *thread = this_thread();
  struct cup_entry *entry = cup_entry_of(start);
  if (STATE->history && cup_is_live(entry)) __cup_record_stack(history_of(entry)->freed);
  end_capability(entry, death);
  // This counts as both an allocation and a free, so that resting slots age and the heap's balance
  // stays as it is.
  thread->allocations++;
  thread->frees++;
  return_slot(thread, entry);
}

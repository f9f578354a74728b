// Slots for everything but stack frames. A freed slot is reused soon, while it is still in the
// cache, with its next generation. After its last generation it rests (is not reused) for a million
// frees, so an ID never comes back sooner than that.
#pragma once
#include "core/thread.h"

// This many dead entries stay untouched, so that a report can still give their size.
#define REUSE_DELAY 256
// A thread that frees what others allocate passes its surplus on.
#define SURPLUS_SLOTS 8192

static inline void enqueue(struct slot_queue *queue, struct cup_entry *entry) {
  if (LIKELY(queue->count++))
    queue->tail->delta = (queue->tail->delta & ~0xffffffffULL) | (uint64_t)entry;
  else
    queue->head = entry;
  queue->tail = entry;
}

static inline struct cup_entry *dequeue(struct slot_queue *queue) {
  struct cup_entry *entry = queue->head;
  queue->head = (struct cup_entry *)(uint64_t)(uint32_t)entry->delta;
  __builtin_prefetch(queue->head, 1);
  queue->count--;
  return entry;
}

// A freed heap object's entry keeps the return address of that call in the high half of `delta`.
static inline void set_freeing_call(struct cup_entry *entry, uint32_t call) {
  entry->delta = (uint64_t)call << 32;
}

static inline uint32_t freeing_call(const struct cup_entry *entry) { return entry->delta >> 32; }

struct cup_entry *__cup_find_slot(struct cup_thread *thread);
void __cup_return_slot_slowly(struct cup_thread *thread, struct cup_entry *entry);

static inline struct cup_entry *take_slot(struct cup_thread *thread) {
  if (LIKELY(thread->free_slots.count > REUSE_DELAY)) return dequeue(&thread->free_slots);
  return __cup_find_slot(thread);
}

static inline void return_slot(struct cup_thread *thread, struct cup_entry *entry) {
  if (LIKELY(cup_generation(entry->start) != CUP_LAST_GENERATION && !STATE->history &&
             (thread->free_slots.count < SURPLUS_SLOTS || !__cup_threaded)))
    enqueue(&thread->free_slots, entry);
  else
    __cup_return_slot_slowly(thread, entry);
}

// The size class of objects that `free` must refuse.
#define NOT_ALLOCATED 0
// This flag marks an entry that is exempt from leak reports.
#define FLAG_LEAK_IGNORED 4
// This flag marks the entry of a mapping that was unmapped lately; see kernel/mappings.c.
#define FLAG_REVIVABLE 8

static inline void describe(struct cup_entry *entry, enum cup_region region, uint32_t origin,
                            enum cup_allocator allocator, unsigned size_class) {
  entry->origin = origin;
  entry->region = region;
  entry->allocator = allocator;
  entry->size_class = size_class;
  entry->flags &= CUP_FLAG_WRAPPED;
}

// Returns the enriched pointer, or the address itself for an object too large to have one.
uint64_t __cup_new_capability(uint64_t address, uint64_t size, enum cup_region region,
                              uint32_t origin);
void __cup_end_capability(uint64_t start, enum cup_death death);

// Under CUP_HISTORY=1, fills `frames` from the caller's caller outwards.
void __cup_record_stack(uint32_t *frames);

// This runs once, before any slot is returned.
void __cup_begin_slots(void);

extern int __cup_slot_lock;

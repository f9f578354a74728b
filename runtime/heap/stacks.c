#include "heap/stacks.h"
#include "core/slots.h"
#include "fault/frames.h"
#include "heap/observers.h"

#define EARLY_EVENTS 32768
#define HASH_BITS 11

// Nothing here takes a lock. Threads that race may store a stack twice.
static struct early_stacks {
  uint32_t event_count, word_count;
  // By a stack's hash, where the latest such stack is in `words`.
  uint32_t known[1 << HASH_BITS];
  struct event {
    uint32_t key, stack;
  } events[EARLY_EVENTS];
  // Each stack is its length and then its return addresses. The first is the empty stack.
  uint32_t words[1 + EARLY_EVENTS * (1 + MOST_HEAP_FRAMES)];
} *early;

static uint32_t key_of(uint64_t pointer, enum heap_event event) {
  return cup_id(pointer) << 1 | event;
}

static int is_full(void) {
  return __atomic_load_n(&early->event_count, __ATOMIC_RELAXED) >= EARLY_EVENTS;
}

void __cup_begin_early_stacks(void) {
  early = __cup_reserve(sizeof *early);
  early->word_count = 1;
  __sync_fetch_and_add(&__cup_heap_observers, 1);
}

static int is_stored_at(uint32_t place, const uint32_t *frames, size_t count) {
  if (early->words[place] != count) return 0;
  for (size_t i = 0; i < count; i++)
    if (early->words[place + 1 + i] != frames[i]) return 0;
  return 1;
}

static uint32_t store_stack(const uint32_t *frames, size_t count) {
  uint32_t hash = 0;
  for (size_t i = 0; i < count; i++) hash = (hash ^ frames[i]) * 0x9e3779b1;
  uint32_t *known = &early->known[hash >> (32 - HASH_BITS)];
  uint32_t place = __atomic_load_n(known, __ATOMIC_ACQUIRE);
  if (is_stored_at(place, frames, count)) return place;
  place = __sync_fetch_and_add(&early->word_count, 1 + count);
  early->words[place] = count;
  for (size_t i = 0; i < count; i++) early->words[place + 1 + i] = frames[i];
  __atomic_store_n(known, place, __ATOMIC_RELEASE);
  return place;
}

// This follows frame pointers only within the stack that it runs on, so it needs no system call.
static size_t walk_own_stack(uint64_t frame, uint32_t *frames) {
  uint64_t end = THREAD->stack_end;
  size_t count = 0;
  if (end - frame > NEAR_STACK_END) return 0;
  for (uint64_t below = 0; count < MOST_HEAP_FRAMES && frame > below && frame <= end - 16;) {
    frames[count++] = ((const uint64_t *)frame)[1];
    below = frame;
    frame = ((const uint64_t *)frame)[0];
  }
  return count;
}

static void record_early(uint64_t pointer, enum heap_event event, uint64_t frame) {
  uint32_t index = __sync_fetch_and_add(&early->event_count, 1), frames[MOST_HEAP_FRAMES];
  if (index >= EARLY_EVENTS) return;
  size_t count = walk_own_stack(frame, frames);
  early->events[index] = (struct event){key_of(pointer, event), store_stack(frames, count)};
  if (index == EARLY_EVENTS - 1) __sync_fetch_and_sub(&__cup_heap_observers, 1);
}

static uint32_t *history_frames(const struct cup_entry *entry, enum heap_event event) {
  return event == FREED ? history_of(entry)->freed : history_of(entry)->allocated;
}

void __cup_record_heap_stack(const struct cup_entry *entry, enum heap_event event, uint64_t frame) {
  if (early && !is_full()) record_early(entry->start, event, frame);
  if (!STATE->history) return;
  uint64_t found[CUP_HISTORY_FRAMES];
  size_t count = __cup_walk_frames(frame, found, CUP_HISTORY_FRAMES);
  uint32_t *frames = history_frames(entry, event);
  for (size_t i = 0; i < CUP_HISTORY_FRAMES; i++) frames[i] = i < count ? found[i] : 0;
  if (event == ALLOCATED) history_of(entry)->freed[0] = 0;
}

static void copy_frames(struct heap_stack *stack, const uint32_t *frames, size_t most) {
  for (stack->count = 0; stack->count < most && frames[stack->count]; stack->count++)
    stack->return_addresses[stack->count] = frames[stack->count];
}

static void find_early(uint64_t pointer, enum heap_event event, struct heap_stack *stack) {
  // Once a slot has been through all its generations, a later object may have the same ID.
  if (is_full() && cup_entry_of(pointer)->flags & CUP_FLAG_WRAPPED) return;
  for (size_t i = is_full() ? EARLY_EVENTS : early->event_count; i--;) {
    if (early->events[i].key != key_of(pointer, event)) continue;
    const uint32_t *words = &early->words[early->events[i].stack];
    return copy_frames(stack, words + 1, words[0]);
  }
}

void __cup_heap_stack(uint64_t pointer, const struct cup_entry *entry, enum heap_event event,
                      struct heap_stack *stack) {
  stack->count = stack->is_whole = 0;
  if (entry && event == FREED && cup_is_live(entry)) return;
  if (entry && STATE->history) copy_frames(stack, history_frames(entry, event), CUP_HISTORY_FRAMES);
  if (early) find_early(entry ? entry->start : pointer, event, stack);
  stack->is_whole = stack->count > 0;
  if (stack->is_whole || !entry || (event == FREED && entry->size_class == NOT_ALLOCATED)) return;
  copy_frames(stack, &(uint32_t){event == FREED ? freeing_call(entry) : entry->origin}, 1);
}

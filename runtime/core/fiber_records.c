// Makes fibers, finds them, and ends those that the program has abandoned. A program need not say
// that it has abandoned one: it frees the stack, or starts another coroutine on it.
#include "core/check.h"
#include "core/fibers.h"
#include "core/stack.h"
#include "heap/observers.h"
#include "kernel/filters.h"

#define BUCKET_BITS 14
#define FIBERS_BETWEEN_SWEEPS 256
#define RECORDS_AT_ONCE 256

// A program sizes a stack for plain frames, and memory from malloc has no guard page. So a
// coroutine runs on a larger stack of ours, unless the program has mapped a roomy one itself.
#define EXTRA_STACK (64UL << 10)
#define GUARD_SIZE (64UL << 10)
// Each takes two of the 65,530 mappings that Linux allows a process by default.
#define MOST_OWN_STACKS 8192

struct fiber *__cup_fiber_records;
int __cup_fiber_lock;

// In each bucket the newest fiber comes first.
static struct fiber *(*buckets)[1 << BUCKET_BITS], *idle;
static size_t in_use, next_sweep = FIBERS_BETWEEN_SWEEPS, own_stacks;
// This is set if the program's coroutines take turns on one stack.
static int shares_stacks;

static struct fiber **bucket_of(enum fiber_index index, uint64_t key) {
  return &buckets[index][key * 0x9e3779b97f4a7c15 >> (64 - BUCKET_BITS)];
}

static void insert(struct fiber *fiber, enum fiber_index index, uint64_t key) {
  struct fiber **head = bucket_of(index, key);
  fiber->links[index].next = *head;
  fiber->links[index].previous = head;
  if (*head) (*head)->links[index].previous = &fiber->links[index].next;
  *head = fiber;
}

static void end_fiber(struct fiber *fiber) {
  for (int index = 0; index < FIBER_INDEXES; index++) {
    struct fiber *next = fiber->links[index].next;
    *fiber->links[index].previous = next;
    if (next) next->links[index].previous = fiber->links[index].previous;
  }
  for (; fiber->top != fiber->bottom; fiber->top = entry_below(fiber->top))
    end_capability(fiber->top, CUP_RETURNED);
  fiber->is_in_use = 0;
  fiber->serial++;
  in_use--;
}

static void make_idle(struct fiber *fiber) {
  fiber->next_idle = idle;
  idle = fiber;
}

int __cup_has_lost_stack(const struct fiber *fiber) {
  return cup_is_enriched(fiber->memory) && !names_live_object(fiber->memory);
}

static struct fiber *newest_at(uint64_t end) {
  for (struct fiber *fiber = buckets ? *bucket_of(BY_ADDRESS, end) : NULL; fiber;
       fiber = fiber->links[BY_ADDRESS].next)
    if (fiber->given_end == end && !__cup_has_lost_stack(fiber)) return fiber;
  return NULL;
}

// A superseded fiber is spared for one sweep, in case the program saves and restores its stack.
static void sweep(void) {
  size_t current = 0;
  for (struct fiber *fiber = __cup_fiber_records; fiber; fiber = fiber->next_record) {
    if (!fiber->is_in_use || fiber->is_running) continue;
    if (__cup_has_lost_stack(fiber) || (fiber->is_superseded && !shares_stacks)) {
      end_fiber(fiber);
      make_idle(fiber);
      continue;
    }
    fiber->is_superseded = newest_at(fiber->given_end) != fiber;
    current += !fiber->is_superseded || shares_stacks;
  }
  next_sweep = in_use + current + FIBERS_BETWEEN_SWEEPS;
}

void __cup_revive_fiber(struct fiber *fiber) {
  fiber->is_superseded = 0;
  shares_stacks = 1;
}

static struct fiber *take_record(void) {
  static struct fiber *unused, *unused_end;
  if (!idle && in_use >= next_sweep) sweep();
  struct fiber *fiber = idle;
  if (fiber) return idle = fiber->next_idle, fiber;
  if (unused == unused_end) {
    unused = __cup_reserve(RECORDS_AT_ONCE * sizeof *unused);
    unused_end = unused + RECORDS_AT_ONCE;
  }
  fiber = unused++;
  fiber->top = fiber->bottom = __cup_new_stack_chunk(NULL);
  fiber->next_record = __cup_fiber_records;
  __atomic_store_n(&__cup_fiber_records, fiber, __ATOMIC_RELEASE);
  return fiber;
}

// If there is no room for one, the fiber stays on the program's stack.
static void use_own_stack(struct fiber *fiber) {
  size_t size = GUARD_SIZE + align_up(2 * fiber->size + EXTRA_STACK, PAGE);
  if (fiber->mapping && fiber->mapping_size < size) {
    __cup_unmap_pages(fiber->mapping, fiber->mapping_size);
    fiber->mapping = 0;
    own_stacks--;
  }
  if (!fiber->mapping) {
    if (own_stacks == MOST_OWN_STACKS) return;
    long address = __cup_map_pages(size, MAP_NORESERVE | MAP_STACK);
    if (failed(address)) return;
    RAW(SYS_mprotect, address, GUARD_SIZE, PROT_NONE);
    fiber->mapping = address;
    fiber->mapping_size = size;
    own_stacks++;
  }
  fiber->begin = fiber->mapping + GUARD_SIZE;
  fiber->end = fiber->mapping + fiber->mapping_size;
}

// Only a program that has taken a stack from the heap pays for looking at each free.
static void watch_for_free(struct cup_entry *object) {
  static int is_observing;
  __atomic_or_fetch(&object->flags, FLAG_FIBER_STACK, __ATOMIC_RELAXED);
  if (!is_observing) __sync_fetch_and_add(&__cup_heap_observers, 1);
  is_observing = 1;
}

struct fiber *__cup_new_fiber(uint64_t memory, uint64_t size, int is_announced) {
  struct cup_entry *object = cup_entry_of(memory);
  __cup_lock(&__cup_fiber_lock);
  if (!buckets) buckets = __cup_reserve(FIBER_INDEXES * sizeof *buckets);
  struct fiber *fiber = take_record();
  fiber->memory = memory;
  fiber->size = size;
  fiber->begin = stripped(memory);
  fiber->given_end = fiber->end = fiber->begin + size;
  if (!is_announced && (object->region != CUP_MMAP || size < EXTRA_STACK)) use_own_stack(fiber);
  fiber->live_from = fiber->end;
  fiber->is_announced = is_announced;
  fiber->is_superseded = 0;
  // No sweep in another thread may take it before it is entered.
  fiber->is_running = fiber->is_in_use = 1;
  in_use++;
  insert(fiber, BY_ADDRESS, fiber->given_end);
  insert(fiber, BY_SLOT, cup_slot(memory));
  if (object->region == CUP_HEAP) watch_for_free(object);
  __cup_unlock(&__cup_fiber_lock);
  return fiber;
}

struct fiber *__cup_find_fiber(uint64_t end) {
  __cup_lock(&__cup_fiber_lock);
  struct fiber *fiber = newest_at(end);
  __cup_unlock(&__cup_fiber_lock);
  return fiber;
}

void __cup_retire_fiber(struct fiber *fiber, struct thread_fibers *fibers) {
  __cup_lock(&__cup_fiber_lock);
  // The program may have freed the stack since the thread left it.
  if (fiber->is_in_use) {
    end_fiber(fiber);
    if (fibers->ended) make_idle(fibers->ended);
    fibers->ended = fiber;
  }
  __cup_unlock(&__cup_fiber_lock);
}

void __cup_end_fibers_in(uint64_t object) {
  __cup_lock(&__cup_fiber_lock);
  for (struct fiber *fiber = *bucket_of(BY_SLOT, cup_slot(object)), *next; fiber; fiber = next) {
    next = fiber->links[BY_SLOT].next;
    if (!same_id(fiber->memory, object) || fiber->is_running) continue;
    end_fiber(fiber);
    make_idle(fiber);
  }
  __cup_unlock(&__cup_fiber_lock);
}

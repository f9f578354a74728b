#include "heap/blocks.h"

#define SPAN (16UL << 10)
#define ARENA_STEP (4UL << 20)
// A thread may cache this much in one bin while other threads run.
#define SURPLUS_BYTES (1UL << 20)

int __cup_small_lock;
static struct bin shared[SMALL_CLASSES];
static uint64_t arena, arena_end;

static void move_blocks(struct bin *from, struct bin *to, size_t count) {
  for (; count && from->free; count--) {
    void **block = from->free;
    from->free = *block;
    from->count--;
    *block = to->free;
    to->free = block;
    to->count++;
  }
}

static int grow_arena(void) {
  void *memory = __cup_map_heap(ARENA_STEP, HUGE_PAGE);
  if (!memory) return 0;
  // Huge pages spare most page faults, but would bloat a program with a small heap.
  if (arena) RAW(SYS_madvise, memory, ARENA_STEP, MADV_HUGEPAGE);
  arena = (uint64_t)memory;
  arena_end = arena + ARENA_STEP;
  return 1;
}

static void carve_span(struct bin *bin, size_t size) {
  size_t span = size < SPAN ? SPAN / size * size : size, alignment = size & -size;
  if (align_up(arena, alignment) + span > arena_end && !grow_arena()) return;
  bin->unused = (char *)align_up(arena, alignment);
  bin->unused_end = bin->unused + span;
  arena = (uint64_t)bin->unused_end;
}

void *__cup_refill_bin(struct bin *bin, unsigned size_class) {
  size_t size = class_size(size_class);
  if (bin->unused == bin->unused_end) {
    __cup_lock(&__cup_small_lock);
    move_blocks(&shared[size_class], bin, SPAN / size + 1);
    if (!bin->free) carve_span(bin, size);
    __cup_unlock(&__cup_small_lock);
    if (bin->free) return take_small(this_thread(), size_class);
    if (bin->unused == bin->unused_end) return NULL;
  }
  bin->unused += size;
  return bin->unused - size;
}

void __cup_share_surplus(struct bin *bin, unsigned size_class) {
  if (bin->count * class_size(size_class) <= SURPLUS_BYTES) return;
  __cup_lock(&__cup_small_lock);
  move_blocks(bin, &shared[size_class], bin->count / 2);
  __cup_unlock(&__cup_small_lock);
}

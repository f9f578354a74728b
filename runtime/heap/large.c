// A few freed mappings are kept, because touching new pages costs far more than using old ones.
#include "core/check.h"
#include "core/options.h"
#include "heap/blocks.h"
#include "hooks.h"
#include "kernel/filters.h"

#define KEPT_BLOCKS 32
#define KEPT_BYTES (64UL << 20)
// A program may touch little of a block, so this is the most memory that huge pages can waste.
#define HUGE_PAGE_HEAP_BYTES (128UL << 20)

int __cup_large_lock;
static struct kept_block {
  void *block;
  size_t size;
} kept[KEPT_BLOCKS]; // oldest first
static size_t kept_count, kept_bytes;
static size_t heap_bytes, heap_limit;

void __cup_limit_heap(size_t bytes) { heap_limit = bytes; }

size_t __cup_mapped_heap_bytes(void) { return heap_bytes; }

static void refund(size_t size) { __sync_fetch_and_sub(&heap_bytes, size); }

// Adds `size` bytes to the heap for a block of `block_size`, and returns 0 if that is refused.
// allocator_may_return_null lets a huge request fail. A heap that grows past the limit in smaller
// steps is out of memory all the same, as it is under libFuzzer's -rss_limit_mb.
static int charge(size_t size, size_t block_size) {
  if (__sync_add_and_fetch(&heap_bytes, size) - kept_bytes <= heap_limit || !heap_limit) return 1;
  if (__cup_options.allocator_may_return_null != 1 || block_size < heap_limit / 2)
    __cup_violation(0, 0, size, CUP_OUT_OF_MEMORY, 0, 0);
  refund(size);
  return 0;
}

void *__cup_map_heap(size_t size, size_t alignment) {
  size_t slack = alignment > PAGE ? alignment - PAGE : 0;
  if (!charge(size, size)) return NULL;
  long begin = __cup_map_pages(size + slack, 0);
  if (failed(begin)) return refund(size), NULL;
  size_t before = align_up(begin, alignment) - begin;
  if (before) __cup_unmap_pages(begin, before);
  if (before < slack) __cup_unmap_pages(begin + before + size, slack - before);
  return (void *)(begin + before);
}

static void unmap(void *block, size_t size) {
  __cup_unmap_pages((uint64_t)block, size);
  refund(size);
}

static struct kept_block remove_kept(size_t index) {
  struct kept_block removed = kept[index];
  for (kept_count--; index < kept_count; index++) kept[index] = kept[index + 1];
  kept_bytes -= removed.size;
  return removed;
}

static void unmap_oldest(void) {
  struct kept_block oldest = remove_kept(0);
  unmap(oldest.block, oldest.size);
}

void __cup_unmap_kept_blocks(void) {
  __cup_lock(&__cup_large_lock);
  while (kept_count) unmap_oldest();
  __cup_unlock(&__cup_large_lock);
}

// Huge pages spare page faults and TLB misses. A campaign gets none: its blocks are mostly reused,
// and its memory limit must count only what the target touches.
static void *map_block(size_t size, size_t alignment) {
  if (size < HUGE_PAGE || heap_bytes + size > HUGE_PAGE_HEAP_BYTES || heap_limit)
    return __cup_map_heap(size, alignment);
  void *block = __cup_map_heap(size, alignment > HUGE_PAGE ? alignment : HUGE_PAGE);
  if (block) RAW(SYS_madvise, block, size, MADV_HUGEPAGE);
  return block;
}

void *__cup_take_large(unsigned size_class, size_t alignment, int *zeroed) {
  size_t size = class_size(size_class);
  void *block = NULL;
  __cup_lock(&__cup_large_lock);
  for (size_t i = kept_count; !block && i--;)
    if (kept[i].size == size && (uint64_t)kept[i].block % alignment == 0)
      block = remove_kept(i).block;
  __cup_unlock(&__cup_large_lock);
  *zeroed = !block;
  return block ? block : map_block(size, alignment);
}

void __cup_return_large(void *block, unsigned size_class) {
  size_t size = class_size(size_class);
  if (size > KEPT_BYTES / 2) return unmap(block, size);
  __cup_lock(&__cup_large_lock);
  while (kept_count == KEPT_BLOCKS || kept_bytes + size > KEPT_BYTES) unmap_oldest();
  kept[kept_count++] = (struct kept_block){block, size};
  kept_bytes += size;
  __cup_unlock(&__cup_large_lock);
}

void *__cup_resize_large(void *block, unsigned size_class, unsigned new_class) {
  size_t size = class_size(size_class), new_size = class_size(new_class);
  if (new_size > size && !charge(new_size - size, new_size)) return NULL;
  long moved = __cup_resize_pages((uint64_t)block, size, new_size);
  if (failed(moved) == (new_size > size))
    refund(new_size > size ? new_size - size : size - new_size);
  return failed(moved) ? NULL : (void *)moved;
}

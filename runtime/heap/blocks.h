// Raw memory, in size classes: steps of 16 bytes up to 256, then four to each doubling. Blocks have
// no headers or redzones and are reused at once, since capabilities do all the checking.
#pragma once
#include "core/thread.h"

#define LARGEST_SMALL (256UL << 10)
#define LARGEST_REQUEST (1UL << 46)

static inline unsigned class_of(size_t size) {
  if (size <= 256) return (size + 15) / 16 + !size;
  unsigned doubling = 63 - __builtin_clzl(size - 1);
  return 17 + (doubling - 8) * 4 + ((size - 1) >> (doubling - 2) & 3);
}

static inline size_t class_size(unsigned size_class) {
  if (size_class <= 16) return size_class * 16;
  return (size_t)(5 + (size_class - 17) % 4) << (6 + (size_class - 17) / 4);
}

// A block is aligned to the largest power of two that divides its size. Null when memory is out.
void *__cup_refill_bin(struct bin *bin, unsigned size_class);
void __cup_share_surplus(struct bin *bin, unsigned size_class);

static inline void *take_small(struct cup_thread *thread, unsigned size_class) {
  struct bin *bin = &thread->bins[size_class];
  void **block = bin->free;
  if (UNLIKELY(!block)) return __cup_refill_bin(bin, size_class);
  bin->free = *block;
  // After a collector's sweep, the free blocks have long left the cache. Null must not be
  // prefetched: the processor would walk the page tables for it each time.
  __builtin_prefetch(*block ? *block : block, 1);
  bin->count--;
  return block;
}

static inline void return_small(struct cup_thread *thread, void **block, unsigned size_class) {
  struct bin *bin = &thread->bins[size_class];
  *block = bin->free;
  bin->free = block;
  bin->count++;
  if (UNLIKELY(__cup_threaded)) __cup_share_surplus(bin, size_class);
}

// Large blocks are mappings. `zeroed` tells whether this one is new from the kernel.
void *__cup_take_large(unsigned size_class, size_t alignment, int *zeroed);
void __cup_return_large(void *block, unsigned size_class);
void *__cup_resize_large(void *block, unsigned size_class, unsigned new_class);

// The mapping counts against the heap's limit.
void *__cup_map_heap(size_t size, size_t alignment);
size_t __cup_mapped_heap_bytes(void);
void __cup_unmap_kept_blocks(void);

extern int __cup_small_lock, __cup_large_lock;

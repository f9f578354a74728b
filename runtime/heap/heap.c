#include "heap/heap.h"
#include "core/check.h"
#include "core/options.h"
#include "core/slots.h"
#include "core/world.h"
#include "heap/blocks.h"
#include "heap/cookies.h"
#include "heap/observers.h"
#include "heap/requests.h"
#include "heap/stacks.h"
#include "hooks.h"
#include <errno.h>

#define MINIMUM_ALIGNMENT 16
// The start of each new object is filled, so that an input behaves the same in a fresh process as
// in the fuzz loop, and a missing terminator is not hidden by a lucky zero.
#define FILLED_BYTES 256
#define FILL 0xbe

#define INLINE static inline __attribute__((always_inline))
// Weak, as in any libc: a program may bring its own allocator.
#define PUBLIC __attribute__((weak))
#define FRAME ((uint64_t)__builtin_frame_address(0))

struct oversized_object __cup_oversized_objects[(1UL << 47) / CUP_SIZE_LIMIT + 1];
size_t __cup_oversized_count;

// One thread may free what another allocated, so only the sum over all threads means anything.
long __cup_heap_balance(void) {
  long balance = 0;
  FOR_EACH_THREAD(record) balance += record->thread.allocations - record->thread.frees;
  return balance;
}

UNSTOPPABLE static void *list_oversized(void *block, size_t size) {
  __cup_lock(&__cup_large_lock);
  __cup_oversized_objects[__cup_oversized_count++] =
      (struct oversized_object){(uint64_t)block, size};
  __cup_unlock(&__cup_large_lock);
  return block;
}

// Returns the size of the oversized object at `address`, or 0 if there is none.
UNSTOPPABLE static size_t find_oversized(uint64_t address, int remove) {
  size_t size = 0;
  __cup_lock(&__cup_large_lock);
  for (size_t i = 0; i < __cup_oversized_count && !size; i++) {
    if (__cup_oversized_objects[i].address != address) continue;
    size = __cup_oversized_objects[i].size;
    if (remove) __cup_oversized_objects[i] = __cup_oversized_objects[--__cup_oversized_count];
  }
  __cup_unlock(&__cup_large_lock);
  return size;
}

INLINE void *enrich(struct cup_thread *thread, void *block, size_t size, unsigned size_class,
                    unsigned allocator, uint32_t origin) {
  struct cup_entry *entry = take_slot(thread);
  thread->allocations++;
  describe(entry, CUP_HEAP, origin, allocator, size_class);
  return (void *)issue(entry, (uint64_t)block, size);
}

INLINE void fill(void *block, size_t size) {
  typedef unsigned char __attribute__((vector_size(16), may_alias)) lane;
  lane *lanes = block, filled = (lane){0} + FILL;
  size_t last = ((size < FILLED_BYTES ? size : FILLED_BYTES) - !!size) / sizeof(lane);
  // Four stores that may overlap cover the commonest sizes, with no loop to mispredict.
  lanes[0] = lanes[last / 2] = lanes[(last + 1) / 2] = lanes[last] = filled;
  if (last < 4) return;
#pragma nounroll
  for (size_t i = 1; i < last; i += 2) lanes[i] = lanes[i + 1] = filled;
}

static void *out_of_memory(void) {
  errno = ENOMEM;
  return NULL;
}

INLINE void *allocate_large(size_t size, size_t alignment, int clear, unsigned allocator,
                            uint32_t origin) {
  if (size > LARGEST_REQUEST || alignment > LARGEST_REQUEST) return out_of_memory();
  unsigned size_class = class_of(size > LARGEST_SMALL ? size : LARGEST_SMALL + 1);
  int zeroed;
  void *block = __cup_take_large(size_class, alignment, &zeroed);
  if (!block) return out_of_memory();
  if (!clear)
    fill(block, size);
  else if (!zeroed)
    __builtin_memset(block, 0, size);
  if (size > CUP_SIZE_LIMIT) return list_oversized(block, size);
  return enrich(this_thread(), block, size, size_class, allocator, origin);
}

INLINE void *allocate_small(size_t size, size_t alignment, int clear, unsigned allocator,
                            uint32_t origin) {
  struct cup_thread *thread = this_thread();
  unsigned size_class =
      class_of(alignment > MINIMUM_ALIGNMENT ? align_up(size + !size, alignment) : size);
  void *block = take_small(thread, size_class);
  if (UNLIKELY(!block)) return out_of_memory();
  if (clear)
    __builtin_memset(block, 0, size);
  else
    fill(block, size);
  return enrich(thread, block, size, size_class, allocator, origin);
}

INLINE int is_large(size_t size, size_t alignment) {
  return size > LARGEST_SMALL || alignment > LARGEST_SMALL;
}

UNSTOPPABLE static __attribute__((noinline)) void *allocate_slowly(size_t size, size_t alignment,
                                                                   int clear, unsigned allocator,
                                                                   uint32_t origin,
                                                                   uint64_t frame) {
  if (size > LARGEST_REASONABLE) __cup_note_bad_request(CUP_TOO_BIG, 0, size);
  if (!__cup_allows_size(size)) return out_of_memory();
  void *object = is_large(size, alignment)
                     ? allocate_large(size, alignment, clear, allocator, origin)
                     : allocate_small(size, alignment, clear, allocator, origin);
  if (object && __cup_heap_observers) __cup_observe_allocation(object, size, clear, frame);
  return object;
}

INLINE void *allocate(size_t size, size_t alignment, int clear, unsigned allocator,
                      uint32_t origin) {
  if (UNLIKELY(is_large(size, alignment) || __cup_heap_observers))
    return allocate_slowly(size, alignment, clear, allocator, origin, FRAME);
  return allocate_small(size, alignment, clear, allocator, origin);
}

INLINE int is_allocation(uint64_t pointer) {
  const struct cup_entry *entry = cup_entry_of(pointer);
  return entry->start == pointer && cup_is_live(entry) && entry->size_class != NOT_ALLOCATED;
}

static __attribute__((noinline)) void report_mismatch(uint64_t pointer, size_t size,
                                                      unsigned allocator) {
  const struct cup_entry *entry = cup_entry_of(pointer);
  enum cup_allocator form = cup_form_of(entry->allocator);
  if ((form == CUP_COUNTED_ARRAY ? CUP_NEW_ARRAY : form) != cup_form_of(allocator)) {
    if (__cup_options.alloc_dealloc_mismatch)
      __cup_violation(pointer, pointer, 0, CUP_MISMATCH, allocator, 0);
  } else if (pointer == entry->start && form != CUP_COUNTED_ARRAY &&
             __cup_options.new_delete_type_mismatch &&
             (entry->allocator != allocator || (size && size != cup_size(entry)))) {
    __cup_violation(pointer, pointer, size, CUP_TYPE_MISMATCH, allocator, 0);
  }
  // The block of such an array starts before its entry does.
  if (form == CUP_COUNTED_ARRAY) __cup_violation(pointer, pointer, 0, CUP_FREE, 0, 0);
}

// Poison may have lowered the entry's end, so a size that differs here may still be right.
INLINE void require_allocator(uint64_t pointer, size_t size, unsigned allocator) {
  const struct cup_entry *entry = cup_entry_of(pointer);
  if (UNLIKELY(entry->allocator != allocator || (size && pointer + size != entry->end)))
    report_mismatch(pointer, size, allocator);
}

static size_t oversized_size(uint64_t pointer, int remove) {
  size_t size = find_oversized(pointer, remove);
  if (!size) __cup_violation(pointer, pointer, 0, CUP_FREE, 0, 0);
  return size;
}

INLINE void end_object(struct cup_thread *thread, struct cup_entry *entry, uint32_t call) {
  end_capability(entry, CUP_FREED);
  set_freeing_call(entry, call);
  thread->frees++;
  return_slot(thread, entry);
}

static __attribute__((noinline)) void deallocate_other(void *object, unsigned allocator) {
  uint64_t pointer = (uint64_t)object;
  const struct cup_entry *entry = cup_entry_of(pointer);
  // An array of objects with destructors starts after its stored length, so the wrong form of
  // delete also passes the wrong address.
  if (names_live_object(pointer) && cup_form_of(entry->allocator) >= CUP_NEW_ARRAY)
    require_allocator(pointer, 0, allocator);
  __cup_return_large(object, class_of(oversized_size(pointer, 1)));
}

INLINE void deallocate(void *object, size_t size, unsigned allocator, uint32_t call) {
  uint64_t pointer = (uint64_t)object;
  if (!pointer) return;
  if (UNLIKELY(__cup_heap_observers) && !__cup_observe_free(object, allocator, FRAME)) return;
  if (UNLIKELY(!is_allocation(pointer))) return deallocate_other(object, allocator);
  require_allocator(pointer, size, allocator);
  struct cup_thread *thread = this_thread();
  struct cup_entry *entry = cup_entry_of(pointer);
  void *block = (void *)(pointer + entry->delta);
  unsigned size_class = entry->size_class;
  end_object(thread, entry, call);
  if (LIKELY(size_class < SMALL_CLASSES))
    return_small(thread, block, size_class);
  else
    __cup_return_large(block, size_class);
}

UNSTOPPABLE void *__cup_allocate(size_t size, size_t alignment, unsigned allocator,
                                 uint32_t origin) {
  return allocate(size, alignment, 0, allocator, origin);
}

// The call to remember is the one that the program made to operator delete.
UNSTOPPABLE void __cup_deallocate(void *pointer, size_t size, unsigned allocator) {
  const uint64_t *frame = *(const uint64_t **)FRAME;
  if (cup_form_of(allocator) == CUP_NEW_ARRAY) uncover_cookie((uint64_t)pointer);
  deallocate(pointer, size, allocator, frame[1]);
}

UNSTOPPABLE void *__libc_malloc(size_t size) {
  return allocate(size, MINIMUM_ALIGNMENT, 0, CUP_MALLOC, CALLER);
}

UNSTOPPABLE void *__libc_calloc(size_t count, size_t size) {
  size_t total;
  if (__builtin_mul_overflow(count, size, &total))
    return __cup_note_bad_request(CUP_CALLOC_OVERFLOW, count, size), out_of_memory();
  return allocate(total, MINIMUM_ALIGNMENT, 1, CUP_MALLOC, CALLER);
}

UNSTOPPABLE void __libc_free(void *pointer) { deallocate(pointer, 0, CUP_MALLOC, CALLER); }

static size_t requested_size(uint64_t pointer) {
  return is_allocation(pointer) ? cup_size(cup_entry_of(pointer)) : oversized_size(pointer, 0);
}

// Until this returns, the contents belong to no live object, and a leak search would miss them.
INLINE void *resize(struct cup_entry *entry, void *block, size_t size, uint32_t origin) {
  struct cup_thread *thread = this_thread();
  unsigned old_class = entry->size_class, new_class = class_of(size);
  void *object = NULL;
  record_of(thread)->unstoppable = 1;
  if (old_class != new_class) block = __cup_resize_large(block, old_class, new_class);
  if (block) {
    if (UNLIKELY(__cup_heap_observers)) __cup_record_heap_stack(entry, FREED, FRAME);
    end_object(thread, entry, origin);
    object = enrich(thread, block, size, new_class, CUP_MALLOC, origin);
  }
  record_of(thread)->unstoppable = 0;
  if (!object) return out_of_memory();
  if (UNLIKELY(__cup_heap_observers)) __cup_observe_allocation(object, size, 0, FRAME);
  return object;
}

// The object gets a new ID even where it stays in place, so the old pointer always dies.
UNSTOPPABLE void *__libc_realloc(void *object, size_t size) {
  uint64_t pointer = (uint64_t)object;
  if (!pointer) return __cup_allocate(size, MINIMUM_ALIGNMENT, CUP_MALLOC, CALLER);
  // As in glibc, a size of 0 frees the object. Programs rely on that.
  if (!size) return deallocate(object, 0, CUP_MALLOC, CALLER), NULL;
  size_t old_size = requested_size(pointer);
  require_allocator(pointer, 0, CUP_MALLOC);
  struct cup_entry *entry = cup_entry_of(pointer);
  void *block = real_address(object);
  unsigned old_class = entry->size_class, new_class = class_of(size);

  int both_large = old_class >= SMALL_CLASSES && new_class >= SMALL_CLASSES;
  if (both_large && !__cup_allows_size(size)) return out_of_memory();
  if (size <= CUP_SIZE_LIMIT && (old_class == new_class || both_large) &&
      !__cup_realloc_always_moves)
    return resize(entry, block, size, CALLER);
  void *moved = __cup_allocate(size, MINIMUM_ALIGNMENT, CUP_MALLOC, CALLER);
  if (!moved) return NULL;
  __builtin_memcpy(real_address(moved), block, old_size < size ? old_size : size);
  deallocate(object, 0, CUP_MALLOC, CALLER);
  return moved;
}

PUBLIC void *malloc(size_t) __attribute__((alias("__libc_malloc")));
PUBLIC void *calloc(size_t, size_t) __attribute__((alias("__libc_calloc")));
PUBLIC void *realloc(void *, size_t) __attribute__((alias("__libc_realloc")));
PUBLIC void free(void *) __attribute__((alias("__libc_free")));

PUBLIC void *aligned_alloc(size_t alignment, size_t size) {
  if (alignment & (alignment - 1))
    return __cup_note_bad_request(CUP_BAD_ALIGNED_ALLOC, alignment, size), errno = EINVAL, NULL;
  return __cup_allocate(size, alignment ? alignment : 1, CUP_MALLOC, CALLER);
}

PUBLIC size_t malloc_usable_size(void *pointer) {
  return pointer ? requested_size((uint64_t)pointer) : 0;
}

// The second build's allocator, in place of heap/heap.c. Its pointers are plain, so each object has
// a header before it.
#include "heap/heap.h"
#include "core/check.h"
#include "heap/blocks.h"
#include "heap/observers.h"
#include "heap/requests.h"
#include "hooks.h"
#include "uninitialized/origins.h"
#include "uninitialized/uses.h"
#include <errno.h>

#define FRAME ((uint64_t)__builtin_frame_address(0))
#define LARGEST_ALIGNMENT (1UL << 31)
// Marking costs twice an object's size in memory, and programs reserve far more than they use. So
// what lies beyond this much of an object counts as written.
#define MOST_MARKED_BYTES (32UL << 20)
#define IN_USE 0xa11c

// A free block's first word links it to the next, and the rest of its header stays.
struct header {
  uint64_t size;
  uint32_t offset; // of the object in its block
  uint16_t size_class, state;
};

// Without capabilities there is no search for leaks, and these stay empty.
struct oversized_object __cup_oversized_objects[1];
size_t __cup_oversized_count;
long __cup_heap_balance(void) { return 0; }

static void *out_of_memory(void) {
  errno = ENOMEM;
  return NULL;
}

static struct header *header_of(void *object) {
  struct header *header = (struct header *)object - 1;
  if (header->state != IN_USE)
    __cup_violation((uint64_t)object, (uint64_t)object, 0, CUP_FREE, 0, 0);
  return header;
}

static void mark_new(char *object, size_t begin, size_t end, uint64_t frame) {
  size_t marked = end - begin < MOST_MARKED_BYTES ? end - begin : MOST_MARKED_BYTES;
  __cup_mark_unwritten((uint64_t)object + begin, marked, __cup_origin_at(CUP_HEAP_ORIGIN, frame));
  __cup_mark_written(object + begin + marked, end - begin - marked);
}

// The object's shadow is left as it was.
static char *take_object(size_t size, size_t alignment, int clear) {
  if (size > LARGEST_REASONABLE) __cup_note_bad_request(CUP_TOO_BIG, 0, size);
  if (!__cup_allows_size(size) || size > LARGEST_REQUEST || alignment > LARGEST_ALIGNMENT)
    return out_of_memory();
  size_t offset = alignment > sizeof(struct header) ? alignment : sizeof(struct header);
  unsigned size_class = class_of(align_up(offset + size + !size, offset));
  int zeroed = 0;
  char *block = size_class < SMALL_CLASSES ? take_small(this_thread(), size_class)
                                           : __cup_take_large(size_class, offset, &zeroed);
  if (!block) return out_of_memory();
  char *object = block + offset;
  ((struct header *)object)[-1] = (struct header){size, offset, size_class, IN_USE};
  if (clear && !zeroed) __cup_fill_plain(object, 0, size);
  return object;
}

static void *allocate(size_t size, size_t alignment, int clear, uint64_t frame) {
  char *object = take_object(size, alignment, clear);
  if (!object) return NULL;
  if (clear)
    __cup_mark_written(object, size);
  else
    mark_new(object, 0, size, frame);
  if (__cup_realloc_always_moves) __cup_observe_allocation(object, size, 1, frame);
  return object;
}

static void deallocate(void *object) {
  if (!object || (__cup_realloc_always_moves && !__cup_observe_free(object, CUP_MALLOC, FRAME)))
    return;
  struct header *header = header_of(object);
  void *block = (char *)object - header->offset;
  unsigned size_class = header->size_class;
  header->state = 0;
  if (size_class < SMALL_CLASSES) return return_small(this_thread(), block, size_class);
  // The runtime may map these pages again for itself.
  __cup_mark_written(block, class_size(size_class));
  __cup_return_large(block, size_class);
}

void *__cup_allocate(size_t size, size_t alignment, unsigned allocator, uint32_t origin) {
  (void)allocator, (void)origin;
  check_passed_words(2);
  return allocate(size, alignment, 0, FRAME);
}

void __cup_deallocate(void *object, size_t size, unsigned allocator) {
  (void)size, (void)allocator;
  check_passed_words(1);
  deallocate(object);
}

void *__libc_malloc(size_t size) {
  check_passed_words(1);
  return allocate(size, 1, 0, FRAME);
}

void *__libc_calloc(size_t count, size_t size) {
  size_t total;
  check_passed_words(2);
  if (!__builtin_mul_overflow(count, size, &total)) return allocate(total, 1, 1, FRAME);
  __cup_note_bad_request(CUP_CALLOC_OVERFLOW, count, size);
  return out_of_memory();
}

void __libc_free(void *object) {
  check_passed_words(1);
  deallocate(object);
}

static int can_resize(const struct header *header, size_t size) {
  return !__cup_realloc_always_moves && size <= LARGEST_REASONABLE &&
         class_of(header->offset + size) == header->size_class;
}

void *__libc_realloc(void *object, size_t size) {
  check_passed_words(2);
  if (!object) return allocate(size, 1, 0, FRAME);
  if (!size) return deallocate(object), NULL;
  struct header *header = header_of(object);
  size_t kept = header->size < size ? header->size : size;
  char *resized = can_resize(header, size) ? object : take_object(size, 1, 0);
  if (!resized) return NULL;
  if (kept < size) mark_new(resized, kept, size, FRAME);
  if (resized == object) return header->size = size, object;
  __cup_move_plain(resized, object, kept);
  __cup_copy_shadow((uint64_t)resized, (uint64_t)object, kept);
  if (__cup_realloc_always_moves) __cup_observe_allocation(resized, size, 1, FRAME);
  deallocate(object);
  return resized;
}

// Weak, as in any libc: a program may bring its own allocator.
#pragma clang attribute push(__attribute__((weak)), apply_to = function)

void *malloc(size_t) __attribute__((alias("__libc_malloc")));
void *calloc(size_t, size_t) __attribute__((alias("__libc_calloc")));
void *realloc(void *, size_t) __attribute__((alias("__libc_realloc")));
void free(void *) __attribute__((alias("__libc_free")));

void *aligned_alloc(size_t alignment, size_t size) {
  check_passed_words(2);
  if (!(alignment & (alignment - 1))) return allocate(size, alignment, 0, FRAME);
  __cup_note_bad_request(CUP_BAD_ALIGNED_ALLOC, alignment, size);
  errno = EINVAL;
  return NULL;
}

size_t malloc_usable_size(void *object) { return object ? header_of(object)->size : 0; }

#pragma clang attribute pop

// Heap objects: a block and a capability with the exact size requested.
#pragma once
#include "layout.h"
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

// Null, with errno set, when memory is out. `origin` is the return address of the program's call.
// `allocator` is the entry's byte of that name, which for `new` includes the alignment.
void *__cup_allocate(size_t size, size_t alignment, unsigned allocator, uint32_t origin);
// Only operator delete calls this. `size` is the one that it was given, or 0.
void __cup_deallocate(void *pointer, size_t size, unsigned allocator);

// Objects over CUP_SIZE_LIMIT have plain pointers, and are listed instead.
struct oversized_object {
  uint64_t address, size;
};
extern struct oversized_object __cup_oversized_objects[];
extern size_t __cup_oversized_count;

#ifdef __cplusplus
}
#endif

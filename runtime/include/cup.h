/* For assembly authors and custom allocators. cup-cc defines __CUP__ and finds this header. */
#ifndef CUP_H
#define CUP_H
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Report a violation unless `size` bytes at `pointer` are inside a live object, and return the
   real address, which any code may dereference. */
void *cup_check_read(const void *pointer, size_t size);
void *cup_check_write(void *pointer, size_t size);

/* The real address, unchecked. A plain or dangling pointer comes back as it is. */
void *cup_strip(const void *pointer);

/* A pointer with a capability of its own for the `size` bytes at `pointer`, which must lie inside
   a live object. It lasts until cup_release, whatever becomes of that object. */
void *cup_narrow(void *pointer, size_t size);

/* Ends a capability from cup_narrow, and returns the pointer that it was made from. */
void *cup_release(void *narrowed);

#ifdef __cplusplus
}
#endif
#endif

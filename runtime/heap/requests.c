#include "heap/requests.h"
#include "core/check.h"
#include "core/options.h"

void __cup_note_bad_request(enum cup_request request, size_t argument, size_t size) {
  if (!__cup_options.allocator_may_return_null)
    __cup_violation(0, 0, size, CUP_BAD_REQUEST, argument, request);
}

// musl/edits.ts puts a call of each of these at the start of its function.

void __cup_check_memalign(size_t alignment, size_t size) {
  if (alignment & (alignment - 1)) __cup_note_bad_request(CUP_BAD_MEMALIGN, alignment, size);
}

void __cup_check_posix_memalign(size_t alignment, size_t size) {
  if (alignment & (alignment - 1) || alignment < sizeof(void *))
    __cup_note_bad_request(CUP_BAD_POSIX_MEMALIGN, alignment, size);
}

void __cup_check_reallocarray(size_t count, size_t size) {
  if (size && count > SIZE_MAX / size)
    __cup_note_bad_request(CUP_REALLOCARRAY_OVERFLOW, count, size);
}

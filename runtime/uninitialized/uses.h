// A use of something unwritten is reported, unless it may have been written after all. So all of
// these may return.
#pragma once
#include "layout.h"
#include "uninitialized/shadow.h"

// `use` lacks its origin.
void __cup_note_use(struct cup_use use, uint32_t origin);

void __cup_check_bytes(struct cup_use use, uint64_t address, size_t size);

// Checks the bits `mask` of an argument that instrumented code has just passed. It must come before
// any call of other instrumented code, such as the shared part of the runtime.
static inline void check_passed(struct cup_use use, int index, uint64_t mask) {
  if (UNLIKELY(__msan_param_tls[index] & mask)) __cup_note_use(use, __msan_param_origin_tls[index]);
}

#define USE_IN_CODE ((struct cup_use){.kind = CUP_USE_IN_CODE})

static inline void check_passed_words(int count) {
  for (int index = 0; index < count; index++) check_passed(USE_IN_CODE, index, UINT64_MAX);
}

// The functions with which a program announces that it switches stacks by hand. A fiber is known by
// its stack, so the handle of a fake stack is always null.
#include "core/fibers.h"
#include "core/check.h"

#define WEAK __attribute__((weak))

static void give(void *pointer, uint64_t value) {
  if (pointer) *(uint64_t *)checked(pointer, sizeof value, CUP_WRITE) = value;
}

WEAK void __sanitizer_start_switch_fiber(void **fake_stack, const void *bottom, size_t size) {
  give(fake_stack, 0);
  __cup_start_switch((uint64_t)bottom, size, !fake_stack);
}

WEAK void __sanitizer_finish_switch_fiber(void *fake_stack, const void **bottom, size_t *size) {
  (void)fake_stack;
  const struct fiber *left = __cup_finish_switch((uint64_t)__builtin_frame_address(0) + 16);
  give(bottom, left->memory);
  give(size, left->size);
}

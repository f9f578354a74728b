// What is switched on for one input, and the list of what a batch's inputs have found.
#include "executor.h"

uint8_t __cup_tracing;
uint64_t __cup_work;

void __cup_begin_input(void) {
  uint32_t mode = __cup_shared->header.mode;
  if (mode & CUP_LOG_COMPARISONS) __cup_clear_comparisons();
  __cup_work = 0;
  __cup_tracing = mode & (CUP_LOG_COMPARISONS | CUP_MEASURE_HEADROOM | CUP_MEASURE_VALUES);
}

void __cup_add_find(uint16_t kind, uint32_t id) {
  // The count is read only once, because the target's threads race here. The worst outcome is a
  // lost entry.
  uint32_t index = __atomic_load_n(&__cup_shared->header.finds, __ATOMIC_RELAXED);
  if (index >= CUP_MAX_FINDS) return;
  __cup_shared->finds[index] = (struct cup_find){cup_cursor(), kind, id};
  __cup_shared->header.finds = index + 1;
}

// What is switched on for one input, and the list of what a batch's inputs have found.
#include "allocations.h"
#include "checks.h"
#include "executor.h"

// A function chooses between its two bodies on entry. With this bit it takes the tracing one, whose
// reports are ignored until a mode asks for them.
#define TRACING_BODIES 128
// A new thread may not be scheduled at once.
#define INPUTS_FOR_THREAD_TO_START 16

// AFL++'s __AFL_COVERAGE_START_OFF defines this.
extern int __afl_selective_coverage_start_off __attribute__((weak));

uint8_t __cup_tracing;
uint64_t __cup_work;
static unsigned inputs_in_tracing_bodies;

// A function that is entered now may loop for the rest of the process's life, and its comparisons
// would otherwise never be traced.
void __cup_use_tracing_bodies(void) {
  if (!__cup_input_path) return;
  __atomic_store_n(&inputs_in_tracing_bodies, INPUTS_FOR_THREAD_TO_START, __ATOMIC_RELAXED);
  __atomic_or_fetch(&__cup_tracing, TRACING_BODIES, __ATOMIC_RELAXED);
}

void __cup_before_thread(void) { __cup_use_tracing_bodies(); }

static uint8_t idle_bits(void) { return inputs_in_tracing_bodies ? TRACING_BODIES : 0; }

void __cup_begin_input(void) {
  uint32_t mode = __cup_shared->header.mode;
  if (mode & CUP_LOG_COMPARISONS) __cup_clear_comparisons();
  if (&__afl_selective_coverage_start_off) {
    __cup_discard_coverage();
    __cup_suspend_coverage();
  }
  __cup_choose_allocation();
  if (!__cup_is_persistent()) __cup_begin_allocations();
  __cup_work = 0;
  __cup_tracing = (mode & (CUP_LOG_COMPARISONS | CUP_MEASURE_HEADROOM | CUP_MEASURE_VALUES)) |
                  __cup_begin_checks() | idle_bits();
}

void __cup_end_input(struct cup_slot *slot) {
  if (inputs_in_tracing_bodies) inputs_in_tracing_bodies--;
  __cup_tracing = idle_bits();
  __cup_collect_coverage(slot);
}

void __cup_add_find(uint16_t kind, uint32_t id) {
  // The count is read only once, because the target's threads race here. The worst outcome is a
  // lost entry.
  uint32_t index = __atomic_load_n(&__cup_shared->header.finds, __ATOMIC_RELAXED);
  if (index >= CUP_MAX_FINDS) return;
  __cup_shared->finds[index] = (struct cup_find){cup_cursor(), kind, id};
  __cup_shared->header.finds = index + 1;
}

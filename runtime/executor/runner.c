// The persistent runner: the server's child that takes input after input from the batches.
#include "executor.h"
#include <unistd.h>

// Child processes that nothing waits for pile up. The reaper ends them once the runner has gone.
#define BATCHES_WITH_CHILDREN_PER_RUNNER 2

static bool has_lasting_children; // from the initialisation, if this process did that itself
static uint64_t spent;            // by the batch so far

// An earlier runner may have begun the batch.
static void count_spent(void) {
  spent = 0;
  for (uint32_t i = 0; i < cup_cursor(); i++) spent += __cup_shared->slots[i].cost;
}

void __cup_begin_inputs(void) {
  has_lasting_children = __cup_has_children();
  __cup_reset_coverage();
  __cup_expect_set_up();
  count_spent();
}

void __cup_check_runner(void) {
  // Either the target forked and both processes came back, or it overwrote the shared memory.
  if (!__cup_is_runner || !cup_is_sealed()) cup_exit_now(0);
}

void __cup_retire(void) {
  cup_set_phase(CUP_RETIRED);
  cup_exit_now(0);
}

static void await_batch(void) {
  static unsigned batches_with_children;
  batches_with_children += !has_lasting_children && __cup_has_children();
  if (batches_with_children >= BATCHES_WITH_CHILDREN_PER_RUNNER) __cup_retire();
  __cup_drop_idle_snapshot();
  raise(SIGSTOP);
  count_spent();
}

struct cup_slot *__cup_take_slot(void) {
  while (cup_cursor() >= __cup_shared->header.count) await_batch();
  __cup_time_set_up();
  return &__cup_shared->slots[cup_cursor()];
}

void __cup_leave_slot(const struct cup_slot *slot, bool is_last) {
  struct cup_header *header = &__cup_shared->header;
  __cup_finished_inputs++;
  spent += slot->cost;
  if (header->budget && spent >= header->budget) header->count = cup_cursor() + 1;
  cup_advance();
  if (__cup_keep_set_up())
    __cup_begin_inputs();
  else if (is_last)
    __cup_retire();
}

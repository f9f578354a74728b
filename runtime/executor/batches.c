// Feeds batch after batch to a libFuzzer harness, and looks for its leaks.
#include "allocations.h"
#include "executor.h"

// A search costs as much as hundreds of inputs, and a target that leaks tends to leak all the time.
// So only inputs with new coverage or a failed allocation are always searched; the others share
// this allowance.
#define FREE_LEAK_SEARCHES 64
#define EXECUTIONS_PER_LEAK_SEARCH 4096

// Leaks that are not looked for pile up, until the runner is replaced.
#define UNBALANCED_INPUTS_PER_RUNNER 4096

// Returns whether the input allocated more often than it freed.
static bool run_input(const struct cup_slot *slot, int *result) {
  long balance = __cup_heap_balance();
  *result = __cup_call_harness(__cup_shared->data + slot->offset, slot->size);
  return __cup_heap_balance() > balance;
}

static void look_for_leak(struct cup_slot *slot) {
  static bool skipped_some;
  struct cup_header *header = &__cup_shared->header;
  uint32_t allowance = FREE_LEAK_SEARCHES + header->executions / EXECUTIONS_PER_LEAK_SEARCH;
  if (!(slot->outcome & CUP_KEEP) && !__cup_has_failed_allocation()) {
    if (header->leak_searches >= allowance) {
      skipped_some = true;
      return;
    }
    header->leak_searches++;
  }
  slot->cost += CUP_LEAK_SEARCH_COST;
  if (skipped_some) {
    // This input must not be blamed for what earlier ones leaked: ignore the leaks so far, and run
    // it again.
    skipped_some = false;
    __cup_ignore_current_leaks();
    int result;
    run_input(slot, &result);
    __cup_discard_coverage();
  }
  __cup_check_leaks();
}

static bool run_slot(struct cup_slot *slot) {
  const struct cup_header *header = &__cup_shared->header;
  if (header->mode & (CUP_CUSTOM_MUTATOR | CUP_CUSTOM_CROSS_OVER)) __cup_make_input(slot);
  __cup_begin_input();
  int result;
  bool unbalanced = false;
  do unbalanced |= run_input(slot, &result);
  while (__cup_must_repeat_input());
  // libFuzzer's convention: -1 keeps an input out of the corpus.
  if (result == -1) __cup_reject_input();
  __cup_end_input(slot);
  if (unbalanced && header->detect_leaks) look_for_leak(slot);
  return unbalanced;
}

void __cup_run_batches(void) {
  __cup_begin_inputs();
  for (unsigned unbalanced_inputs = 0;;) {
    struct cup_slot *slot = __cup_take_slot();
    unbalanced_inputs += run_slot(slot);
    __cup_leave_slot(slot, unbalanced_inputs >= UNBALANCED_INPUTS_PER_RUNNER);
  }
}

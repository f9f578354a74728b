// The persistent runner: the server's child that feeds batch after batch to a harness.
#include "executor.h"
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// A search costs as much as hundreds of inputs, and a target that leaks tends to leak all the time.
// So only inputs with new coverage are always searched; the others share this allowance.
#define FREE_LEAK_SEARCHES 64
#define EXECUTIONS_PER_LEAK_SEARCH 4096

// Leaks that are not looked for pile up, until the runner is replaced.
#define UNBALANCED_INPUTS_PER_RUNNER 4096
// Child processes that nothing waits for pile up too. The reaper ends them once the runner has
// gone.
#define BATCHES_WITH_CHILDREN_PER_RUNNER 2

int __cup_call_harness(const uint8_t *data, size_t size) {
  uint8_t *copy = malloc(size);
  if (!copy) __cup_call_failed("cannot allocate the input");
  memcpy(cup_strip(copy), data, size);
  int result = LLVMFuzzerTestOneInput(copy, size);
  free(copy);
  return result;
}

// Returns whether the input allocated more often than it freed.
static bool run_input(const struct cup_slot *slot, int *result) {
  long balance = __cup_heap_balance();
  *result = __cup_call_harness(__cup_shared->data + slot->offset, slot->size);
  if (!__cup_is_runner) _exit(0); // The harness forked, and both processes returned.
  if (!cup_is_sealed()) _exit(0);
  return __cup_heap_balance() > balance;
}

static void look_for_leak(struct cup_slot *slot) {
  static bool skipped_some;
  struct cup_header *header = &__cup_shared->header;
  uint32_t allowance = FREE_LEAK_SEARCHES + header->executions / EXECUTIONS_PER_LEAK_SEARCH;
  if (!(slot->outcome & CUP_KEEP)) {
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
  bool unbalanced = run_input(slot, &result);
  __cup_tracing = 0;
  // libFuzzer's convention: -1 keeps an input out of the corpus.
  if (result == -1) {
    __cup_discard_coverage();
    __cup_shared->header.rejected++;
  }
  __cup_collect_coverage(slot);
  if (result == -1) slot->outcome &= ~(CUP_SMALLER | CUP_CLOSER);
  if (unbalanced && header->detect_leaks) look_for_leak(slot);
  __cup_finished_inputs++;
  return unbalanced;
}

void __cup_run_batches(void) {
  struct cup_header *header = &__cup_shared->header;
  struct cup_slot *slots = __cup_shared->slots;
  for (unsigned unbalanced_inputs = 0, batches_with_children = 0;; raise(SIGSTOP)) {
    // An earlier runner may have begun this batch.
    uint64_t spent = 0;
    for (uint32_t i = 0; i < cup_cursor(); i++) spent += slots[i].cost;
    for (; cup_cursor() < header->count; cup_advance()) {
      struct cup_slot *slot = &slots[cup_cursor()];
      unbalanced_inputs += run_slot(slot);
      spent += slot->cost;
      if (header->budget && spent >= header->budget) header->count = cup_cursor() + 1;
    }
    batches_with_children += __cup_has_children();
    if (unbalanced_inputs >= UNBALANCED_INPUTS_PER_RUNNER ||
        batches_with_children >= BATCHES_WITH_CHILDREN_PER_RUNNER)
      _exit(0);
  }
}

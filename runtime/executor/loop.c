// Feeds a `main` program that loops over its inputs, with __AFL_LOOP or HF_ITER. Each turn of the
// loop ends one input and begins the next.
#include "allocations.h"
#include "executor.h"
#include <stdio.h>
#include <unistd.h>

const char __cup_has_loop;

static void begin_turn(const struct cup_slot *slot) {
  __cup_deliver_input(slot);
  __cup_begin_input();
  __cup_begin_allocations();
}

static void next_fuzzed_input(unsigned inputs_per_process) {
  static struct cup_slot *slot;
  if (!slot) {
    __cup_begin_inputs();
  } else {
    __cup_check_runner();
    if (__cup_must_repeat_input()) return begin_turn(slot);
    __cup_end_input(slot);
    // What follows the loop is not run, since it may undo the set-up that all runners share.
    __cup_leave_slot(slot, __cup_finished_inputs + 1 == inputs_per_process);
  }
  slot = __cup_take_slot();
  begin_turn(slot);
}

static void use_as_standard_input(int file) {
  dup2(file, STDIN_FILENO);
  close(file);
  fseek(stdin, 0, SEEK_SET);
  clearerr(stdin);
}

// Returns false when the sequence is over, and standard input is the original one again.
static bool next_earlier_input(void) {
  static int original = -1;
  struct cup_input input;
  if (!__cup_next_in_sequence(&input)) {
    if (original >= 0) use_as_standard_input(original);
    return false;
  }
  if (original < 0) {
    // A program that takes its input from memory may ask for the buffer only inside its loop.
    __cup_replayed_input();
    original = dup(STDIN_FILENO);
  }
  int file = memfd_create("input", 0);
  if (file < 0 || write(file, input.data, input.size) != (ssize_t)input.size)
    __cup_call_failed("cannot store an earlier input");
  use_as_standard_input(file);
  __cup_set_input(input);
  return true;
}

bool __cup_next_iteration(unsigned inputs_per_process) {
  static bool is_last;
  __cup_end_allocations();
  if (is_last) return false;
  if (__cup_input_path) {
    __cup_reach_fork_point();
    // A terminal is typed into by the server, once for each process.
    is_last = __cup_uses_terminal();
    if (!is_last) next_fuzzed_input(inputs_per_process);
    return true;
  }
  is_last = !next_earlier_input();
  if (is_last) __cup_set_replayed_input();
  __cup_time_replayed_input();
  if (is_last) __cup_begin_allocations();
  return true;
}

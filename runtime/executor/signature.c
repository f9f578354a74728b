// Names a failure from inside the dying process, so that a known bug is counted and not traced
// again. A signature may split one bug, which costs a replay; it should never join two.
#include "executor.h"
#include <pthread.h>
#include <unistd.h>

#define MAX_FRAMES 24
// Enough to tell the callers of a shared helper apart, and too few for recursion to multiply.
#define TARGET_FRAMES 3

bool __cup_is_runner;

void __cup_record_failure(const char *kind, uint64_t hash) {
  uint32_t cursor = cup_cursor();
  if (cursor >= __cup_shared->header.count) return; // A thread of the target, between batches.
  struct cup_failure *failure = &__cup_shared->failures[cursor];
  size_t length = 0;
  for (; kind[length] && length < CUP_KIND_BYTES - 1; length++) {
    failure->kind[length] = kind[length];
    hash = cup_mix(hash, kind[length]);
  }
  failure->kind[length] = 0;
  failure->signature = hash;
  __cup_shared->slots[cursor].outcome |= CUP_FAILED;
}

void __cup_on_fault(const struct cup_fault *fault) {
  if (!__cup_is_runner) return;
  fault = cup_strip(fault);
  uint64_t frames[MAX_FRAMES];
  size_t count = __cup_fault_frames(fault->context, frames, MAX_FRAMES);
  uint64_t hash = fault->origin;
  for (size_t i = 0, in_target = 0; i < count && in_target < TARGET_FRAMES; i++) {
    hash = cup_mix(hash, frames[i]);
    in_target += __cup_covered_function(frames[i]) != 0;
  }
  __cup_record_failure(cup_strip(fault->kind), hash);
  _exit(1);
}

// A loop is stopped at a different instruction each time, so only the function counts.
static void on_hang(int signal_number, siginfo_t *info, void *context) {
  (void)signal_number, (void)info;
  uint64_t frames[MAX_FRAMES], function = 0;
  size_t count = __cup_fault_frames(context, frames, MAX_FRAMES);
  for (size_t i = 0; i < count && !function; i++) function = __cup_covered_function(frames[i]);
  if (__cup_is_runner) __cup_record_failure("timeout", function);
  _exit(1);
}

static void leave_runner(void) { __cup_is_runner = false; }

void __cup_become_runner(void) {
  __cup_is_runner = true;
  pthread_atfork(NULL, NULL, leave_runner);
  struct sigaction action = {.sa_sigaction = on_hang, .sa_flags = SA_SIGINFO | SA_ONSTACK};
  sigaction(CUP_HANG_SIGNAL, &action, NULL);
}

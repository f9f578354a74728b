// Computes a failure's signature inside the dying process, so that a known bug is counted and not
// traced again. A signature may split one bug, which costs a replay; it should never join two.
#include "executor.h"
#include <pthread.h>
#include <unistd.h>

// This many frames tell the callers of a shared helper apart, without giving each depth of a
// recursion its own signature.
#define TARGET_FRAMES 3

bool __cup_is_runner;
uint32_t __cup_finished_inputs;

struct cup_failure *__cup_record_failure(const char *kind, uint64_t hash) {
  uint32_t cursor = cup_cursor();
  // A thread of the target may fail between batches.
  if (cursor >= __cup_shared->header.count || cursor >= CUP_MAX_BATCH) return NULL;
  struct cup_failure *failure = &__cup_shared->failures[cursor];
  *failure = (struct cup_failure){.earlier = __cup_finished_inputs};
  for (size_t i = 0; kind[i] && i < CUP_KIND_BYTES - 1; i++) {
    failure->kind[i] = kind[i];
    hash = cup_mix(hash, kind[i]);
  }
  failure->signature = hash;
  __cup_shared->slots[cursor].outcome |= CUP_FAILED;
  return failure;
}

struct cup_failure *__cup_record_failure_at(const char *kind, uint64_t hash, const uint64_t *frames,
                                            size_t count) {
  size_t first_own = count;
  for (size_t i = 0, in_target = 0; i < count && in_target < TARGET_FRAMES; i++) {
    hash = cup_mix(hash, frames[i]);
    if (__cup_is_covered(frames[i]) && !in_target++) first_own = i;
  }
  struct cup_failure *failure = __cup_record_failure(kind, hash);
  if (!failure) return NULL;
  for (size_t from = first_own, to = first_own > 0; from < count && to < CUP_FAILURE_FRAMES;)
    failure->frames[to++] = frames[from++];
  return failure;
}

void __cup_on_fault(const struct cup_fault *fault) {
  if (!__cup_is_runner) return;
  fault = cup_strip(fault);
  uint64_t frames[CUP_SIGNATURE_FRAMES];
  size_t count = __cup_fault_frames(fault->context, frames, CUP_SIGNATURE_FRAMES);
  struct cup_failure *failure =
      __cup_record_failure_at(cup_strip(fault->kind), fault->origin, frames, count);
  if (!failure) cup_exit_now(1);
  failure->reach = fault->reach < UINT32_MAX ? fault->reach : UINT32_MAX;
  __cup_restore_after_fault(fault, failure->signature);
  cup_exit_now(1);
}

// A loop is stopped at a different instruction each time, so only the function counts.
static void on_hang(int signal_number, siginfo_t *info, void *context) {
  (void)signal_number, (void)info;
  uint64_t frames[CUP_SIGNATURE_FRAMES], function = 0;
  size_t count = __cup_fault_frames(context, frames, CUP_SIGNATURE_FRAMES);
  for (size_t i = 0; i < count && !function; i++) function = __cup_covered_function(frames[i]);
  if (__cup_is_runner) __cup_record_failure("timeout", function);
  cup_exit_now(1);
}

static void leave_runner(void) { __cup_is_runner = false; }

void __cup_become_runner(void) {
  __cup_is_runner = true;
  __cup_finished_inputs = 0;
  __cup_adopt_harness(!__cup_shared->header.allows_exit);
  pthread_atfork(NULL, NULL, leave_runner);
  struct sigaction action = {.sa_sigaction = on_hang, .sa_flags = SA_SIGINFO | SA_ONSTACK};
  sigaction(CUP_HANG_SIGNAL, &action, NULL);
}

// Lazy set-up: work that a target does in the first input that needs it, and never again. An input
// that may hold some gets extra time. If it is slow it is run again, under the usual limit, and
// what the second run saves was set-up.
#include "executor.h"
#include "process/progress.h"
#include <sys/time.h>

// driver/triage/replay/set-up.ts gives a replay the same allowance.
#define ALLOWANCE_FACTOR 5
#define MIN_ALLOWANCE_MS 5000
// When this many inputs have hung, and they are this large a part of all, the cause may be set-up
// that the first input did not need.
#define FREQUENT_HANGS 8
#define FREQUENT_HANG_SHARE 8

// The server's state, which its runners inherit.
static bool is_exploring = true; // the next runner gets the whole allowance
static bool has_explored_hangs;
static uint32_t hangs;
static volatile uint32_t *measured_ms; // set-up that each runner repeats; shared with them

// The runner's state.
static int64_t began, first_run_ms;
static bool can_be_kept;

void __cup_prepare_set_up(void) { measured_ms = __cup_share_with_runners(sizeof *measured_ms); }

bool __cup_explores_set_up(void) { return is_exploring && __cup_is_persistent(); }

uint64_t __cup_set_up_allowance(void) {
  if (!is_exploring) return 2 * (uint64_t)*measured_ms;
  uint64_t allowance = ALLOWANCE_FACTOR * (uint64_t)__cup_shared->header.timeout_ms;
  if (allowance < MIN_ALLOWANCE_MS) return MIN_ALLOWANCE_MS;
  return allowance < CUP_START_LIMIT_MS ? allowance : CUP_START_LIMIT_MS;
}

bool __cup_review_set_up(bool hung) {
  uint32_t finished = __cup_shared->header.executions;
  // A runner that crashed in its first input has not shown how long the set-up takes.
  if (hung || cup_phase() != CUP_SETTING_UP) is_exploring = false;
  if (!hung || has_explored_hangs || !finished || !__cup_is_persistent()) return false;
  if (++hangs < FREQUENT_HANGS || hangs < finished / FREQUENT_HANG_SHARE) return false;
  return is_exploring = has_explored_hangs = true;
}

void __cup_expect_set_up(void) {
  if (__cup_set_up_allowance()) cup_set_phase(CUP_SETTING_UP);
}

void __cup_time_set_up(void) {
  if (cup_phase() == CUP_SETTING_UP) began = monotonic_milliseconds();
}

bool __cup_must_repeat_input(void) {
  if (!began) return false;
  int64_t elapsed = monotonic_milliseconds() - began;
  began = 0;
  if (first_run_ms) {
    int64_t saved = first_run_ms - elapsed;
    can_be_kept = saved > elapsed && is_exploring;
    if (saved > elapsed && saved > *measured_ms) *measured_ms = saved;
    first_run_ms = 0;
    return false;
  }
  // Set-up that an earlier runner did may still be to come.
  if (elapsed >= CUP_SLOW_SET_UP_MS || !*measured_ms) cup_set_phase(CUP_RUNNING);
  if (elapsed < CUP_SLOW_SET_UP_MS) return false;
  first_run_ms = elapsed;
  began = monotonic_milliseconds();
  return true;
}

// A forked child has none of its parent's other threads, child processes or timers.
static bool survives_fork(void) {
  struct itimerval timer = {0};
  getitimer(ITIMER_REAL, &timer);
  return __cup_thread_count == 1 && !__cup_has_children() && !timer.it_value.tv_sec &&
         !timer.it_value.tv_usec;
}

bool __cup_keep_set_up(void) {
  if (!is_exploring) return false;
  is_exploring = false;
  // A restore would bring back the runner that has yet to explore.
  __cup_drop_snapshot();
  if (!can_be_kept || !survives_fork() || !__cup_can_take_over()) {
    __cup_decline_take_over();
    return false;
  }
  *measured_ms = 0;
  __cup_take_over();
  return true;
}

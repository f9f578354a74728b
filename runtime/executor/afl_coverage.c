// AFL++'s selective coverage: __AFL_COVERAGE_ON, _OFF, _DISCARD and _SKIP. They do nothing in a
// replay.
#include "executor.h"

void __afl_coverage_on(void) {
  if (__cup_is_runner) __cup_resume_coverage();
}

void __afl_coverage_off(void) {
  if (__cup_is_runner) __cup_suspend_coverage();
}

void __afl_coverage_discard(void) {
  if (__cup_is_runner) __cup_discard_coverage();
}

void __afl_coverage_skip(void) {
  if (__cup_is_runner) __cup_reject_input();
}

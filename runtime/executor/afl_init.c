// AFL++'s deferred fork server, __AFL_INIT. driver/toolchain/entry-points.ts has the macros.
#include "executor.h"

const char __cup_defers_fork;

void __afl_manual_init(void) {
  // A harness is past its fork point when it runs, or has yet to finish its initialisation.
  if (!__cup_has_harness()) __cup_reach_fork_point();
}

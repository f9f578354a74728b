// AFL++'s persistent mode, __AFL_LOOP.
#include "executor.h"

int __afl_persistent_loop(unsigned inputs_per_process) {
  return __cup_next_iteration(inputs_per_process);
}

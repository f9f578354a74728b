// libFuzzer as a library: the target's own `main` names the harness.
#include "executor.h"

const char __cup_calls_driver;

int LLVMFuzzerRunDriver(int *argc, char ***argv, cup_harness *harness) {
  __cup_run_harness(argc, argv, harness);
}

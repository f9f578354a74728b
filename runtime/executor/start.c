// Decides what a fuzzing build does when it starts: serve the driver, replay files, or run `main`.
#include "executor.h"
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

// A target defines one entry point, and these weak ones let it link without the other.
static int no_harness(const uint8_t *data, size_t size) {
  (void)data, (void)size;
  __cup_give_up("this program defines neither LLVMFuzzerTestOneInput nor main");
}
__attribute__((weak, alias("no_harness"))) int LLVMFuzzerTestOneInput(const uint8_t *, size_t);
__attribute__((weak)) int main(void) { return no_harness(NULL, 0); }

static const volatile struct cup_marker marker = {CUP_MARKER, CUP_PROTOCOL_VERSION,
                                                  LLVMFuzzerTestOneInput, no_harness};

bool __cup_has_harness(void) { return marker.harness != marker.no_harness; }

void __cup_call_failed(const char *what) {
  dprintf(STDERR_FILENO, "cup: %s: %m\n", what);
  _exit(2);
}

void __cup_before_main(int *argc, char ***argv) {
  const char *input_path = getenv("CUP_SERVE");
  // A fuzzing build that the target itself starts must run as usual.
  if (input_path) unsetenv("CUP_SERVE");

  const char *limit = getenv("CUP_MEMORY_LIMIT_MB");
  if (limit) __cup_limit_heap(strtoull(limit, NULL, 10) << 20);

  if (__cup_has_harness() && LLVMFuzzerInitialize) LLVMFuzzerInitialize(argc, argv);
  if (input_path)
    __cup_serve(input_path);
  else if (__cup_has_harness())
    __cup_replay_files(*argc, *argv);
}

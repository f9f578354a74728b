// Wraps another harness, whose entry point the build renames. With the argument "crash", one input
// in a hundred overflows a buffer after it has been parsed. A hash chooses those inputs, so the
// fuzzer cannot learn to avoid them.
#undef LLVMFuzzerTestOneInput
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define ODDS 100

int wrapped_harness(const uint8_t *data, size_t size);

static int crashes;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  crashes = *argc > 1 && !strcmp((*argv)[1], "crash");
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static const uint8_t overflows[ODDS] = {1};
  uint64_t hash = size;
  for (size_t i = 0; i < size; i++) hash = hash * 31 + data[i];
  wrapped_harness(data, size);
  volatile char *byte = malloc(1);
  byte[crashes & overflows[(hash * 0x9e3779b97f4a7c15 >> 32) % ODDS]] = 0;
  free((void *)byte);
  return 0;
}

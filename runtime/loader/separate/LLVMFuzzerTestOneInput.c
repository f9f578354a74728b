// For a fuzzing build whose harness is in a shared library. The executor's own weak definition
// would otherwise hide it.
#include <dlfcn.h>
#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static int (*next)(const uint8_t *, size_t);
  if (!next) next = dlsym(RTLD_NEXT, "LLVMFuzzerTestOneInput");
  __attribute__((musttail)) return next(data, size);
}

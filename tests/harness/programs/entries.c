// The other fuzzers' entry points. Each fails unless `main` has done its set-up.
#include "bug.h"
#include <libhfuzz/libhfuzz.h>

static int is_ready;

static int test_one(const uint8_t *data, size_t size) {
  static int is_armed;
  if (!is_ready) abort();
  if (size == 3 && !memcmp(data, "arm", 3)) is_armed = getenv("STATEFUL") != NULL;
  if (size == 3 && !memcmp(data, "hit", 3) && is_armed) abort();
  parse(data, size);
  return 0;
}

static void test_stream(FILE *stream) {
  uint8_t input[64];
  test_one(input, fread(input, 1, sizeof input, stream));
}

__AFL_FUZZ_INIT();

int LLVMFuzzerRunDriver(int *argc, char ***argv, int (*harness)(const uint8_t *, size_t));

int main(int argc, char **argv) {
  tally();
  is_ready = __AFL_COMPILER && __AFL_HAVE_MANUAL_CONTROL;
#if defined(RUN_DRIVER)
  return LLVMFuzzerRunDriver(&argc, &argv, test_one);
#elif defined(AFL_INIT)
  if (!getenv("SKIP_INIT")) __AFL_INIT();
  test_stream(stdin);
#elif defined(AFL_BUFFER)
  __AFL_INIT();
  unsigned char *buffer = __AFL_FUZZ_TESTCASE_BUF;
  while (__AFL_LOOP(100)) {
    int length = __AFL_FUZZ_TESTCASE_LEN;
    buffer[length] = 0;
    test_one(buffer, length);
  }
#elif defined(AFL_STREAM)
  while (__AFL_LOOP(1000)) {
    FILE *stream = argc > 1 ? fopen(argv[1], "r") : stdin;
    test_stream(stream);
    if (argc > 1) fclose(stream);
  }
#elif defined(HONGGFUZZ)
  for (;;) {
    const uint8_t *data;
    size_t size;
    HF_ITER(&data, &size);
    test_one(data, size);
  }
#endif
}

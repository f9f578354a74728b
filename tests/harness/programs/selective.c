// The first byte says what to do about coverage, and the second takes a branch or a counter.
#include <stdint.h>

__AFL_COVERAGE();

__attribute__((used, section("__libfuzzer_extra_counters"))) static uint8_t counters[256];
static volatile int sink;

__attribute__((noinline)) static void branch(uint8_t byte) {
  if (byte == '1') sink++;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, unsigned long size) {
  if (size < 2) return 0;
  if (data[0] == 'x') return counters[data[1]]++, 0;
  if (data[0] == 'o' || data[0] == 'O') __AFL_COVERAGE_OFF();
  branch(data[1]);
  if (data[0] == 'o') __AFL_COVERAGE_ON();
  if (data[0] == 'd') __AFL_COVERAGE_DISCARD();
  if (data[0] == 's') __AFL_COVERAGE_SKIP();
  return 0;
}

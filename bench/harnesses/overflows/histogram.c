// The table is a little too small for the largest sum of a record's bytes.
#include <stddef.h>
#include <stdint.h>

enum { RECORD = 32 };
static volatile uint8_t counts[RECORD * 245];

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size < RECORD) return 0;
  size_t sum = 0;
  for (size_t i = 0; i < RECORD; i++) sum += (uint8_t)(data[i] ^ (i * 37));
  counts[sum]++;
  return 0;
}

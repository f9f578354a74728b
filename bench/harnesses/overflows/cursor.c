// A pen moves by steps that are each coded against the one before, and is never clipped.
#include <stddef.h>
#include <stdint.h>

enum { MAX_STEPS = 48, WIDTH = 8192 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size > MAX_STEPS) return 0;
  volatile uint8_t row[WIDTH];
  ptrdiff_t pen = WIDTH / 2;
  for (size_t i = 1; i < size; i++) {
    pen += (int8_t)(data[i] ^ (data[i - 1] >> 3) ^ (i * 73));
    row[pen] = 1;
  }
  return 0;
}

// The buffer allows for some of the bytes to need an escape, but not for nearly all of them.
#include <stdint.h>
#include <stdlib.h>

enum { MAX_TEXT = 96 };
static const uint8_t extra_width[256] = {['<'] = 3, ['>'] = 3, ['&'] = 4, ['"'] = 5, ['\''] = 5};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size > MAX_TEXT) return 0;
  volatile uint8_t *out = malloc(MAX_TEXT * 11 / 2);
  size_t end = 0;
  for (size_t i = 0; i < size; i++) {
    out[end] = data[i];
    end += 1 + extra_width[data[i]];
  }
  free((void *)out);
  return 0;
}

#include <stdint.h>
#include <string.h>

int has_header(const uint8_t *data, size_t size) {
  if (size < 4) return 0;
  return !memcmp(data, "PLUG", 4);
}

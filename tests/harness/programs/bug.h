// What the other programs share: a bug behind a comparison, and a record of each set-up.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static inline __attribute__((always_inline)) void parse(const uint8_t *data, size_t size) {
  uint64_t magic;
  if (size < sizeof magic) return;
  memcpy(&magic, data, sizeof magic);
  if (magic != 0x21746867696c6564) return; // "delight!"
  volatile char *object = (char *)malloc(8);
  object[size] = 1;
  free((void *)object);
}

// Adds a byte to the file that TALLY names.
static inline void tally(void) {
  FILE *file = getenv("TALLY") ? fopen(getenv("TALLY"), "a") : NULL;
  if (file) fputc('.', file), fclose(file);
}

// A harness whose input, "NAME NUMBER", calls the case of that name with that number. The number
// keeps the optimiser from seeing the bug.
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CASE(name) __attribute__((noinline)) static void name(long n)

struct named_case {
  const char *name;
  void (*run)(long n);
};
extern const struct named_case cases[];

static void *volatile escaped;
static volatile long sink;

// The same pointer, of which the optimiser knows nothing.
static inline void *hide(void *pointer) { return escaped = pointer, escaped; }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  char text[64] = {0}, name[64] = {0};
  long number = 0;
  memcpy(text, data, size < sizeof text ? size : sizeof text - 1);
  sscanf(text, "%s %ld", name, &number);
  for (const struct named_case *each = cases; each->name; each++)
    if (!strcmp(each->name, name)) each->run(number);
  return 0;
}

// A program holds many scenarios and runs the one that its argument names. OK ones must exit 0.
// BUG ones must die with the given report, in the user's code at the line marked with an arrow.
// Three dots in a report stand for any text.
#pragma once
#define _GNU_SOURCE 1
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct scenario {
  const char *name;
  void (*run)(void);
};
extern const struct scenario __start_scenarios[], __stop_scenarios[];

#define OK(name)                                                                                   \
  static void run_##name(void);                                                                    \
  __attribute__((used, section("scenarios"))) static const struct scenario about_##name = {        \
      #name, run_##name};                                                                          \
  static void run_##name(void)
#define BUG(name, report) OK(name)

#define EXPECT(condition)                                                                          \
  ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(3)))
#define NOINLINE __attribute__((noinline))

// The optimiser cannot see through these.
#define opaque(value)                                                                              \
  ({                                                                                               \
    __typeof__((value) + 0) hidden = (value);                                                      \
    __asm__ volatile("" : "+r"(hidden) : : "memory");                                              \
    hidden;                                                                                        \
  })
#define use(value) ((void)opaque(value))

int main(int count, char **arguments) {
  for (const struct scenario *next = __start_scenarios; next < __stop_scenarios; next++)
    if (count > 1 && !strcmp(next->name, arguments[1])) return next->run(), 0;
  return 4;
}

// Not getrusage, whose peak includes that of the process that started this one.
static inline long peak_kilobytes(void) {
  FILE *status = fopen("/proc/self/status", "r");
  char line[256];
  long peak = 0;
  while (fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %ld", &peak);
  fclose(status);
  EXPECT(peak > 0);
  return peak;
}

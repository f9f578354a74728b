// Prints the name of each loop in loops.S, and its best time for one pass over buffers of 16 KiB.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { BYTES = 16384, PASSES = 200, ROUNDS = 50 };

typedef void loop(void *to, const void *from, size_t bytes);
loop sum_words, copy_bytes, add_vectors, add_with_carry;

static double microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

static void measure(const char *name, loop *run) {
  void *to = calloc(1, BYTES), *from = calloc(1, BYTES);
  double best = 1e9;
  for (int round = 0; round < ROUNDS; round++) {
    double start = microseconds();
    for (int pass = 0; pass < PASSES; pass++) run(to, from, BYTES);
    double time = (microseconds() - start) / PASSES;
    if (time < best) best = time;
  }
  printf("%s: %f\n", name, best);
  free(to), free(from);
}

int main(void) {
  measure("Sum of words", sum_words);
  measure("Copy of bytes", copy_bytes);
  measure("Sum of two arrays, SSE2", add_vectors);
  measure("Long addition with carry", add_with_carry);
}

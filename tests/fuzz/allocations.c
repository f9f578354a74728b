// Error paths. Each of the first bytes L, N, D, R and A has a bug that needs one allocation to
// fail. The others handle the failure, or give up as a program may.
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PATH static __attribute__((noinline)) void
static void *volatile sink;

static __attribute__((noinline)) char *get_buffer(size_t size) { return sink = malloc(size); }

PATH leaks(void) {
  char *first = sink = malloc(11);
  char *second = get_buffer(12);
  if (!second) return;
  free(first), free(second);
}

PATH does_not_check(void) {
  volatile char *text = get_buffer(13);
  text[1] = 1;
  free((void *)text);
}

// Only a failure in the third turn of the loop does harm.
PATH frees_twice(void) {
  static volatile int turns = 4;
  for (int turn = 0; turn < turns; turn++) {
    char *last = get_buffer(14), *next = get_buffer(15);
    if (!next && turn == 2) free(sink = last);
    free(last), free(next);
  }
}

PATH loses_in_realloc(void) {
  sink = realloc(get_buffer(16), 17);
  free(sink);
}

PATH asserts(void) {
  assert(sink = calloc(1, 18));
  free(sink);
}

// If the failure outlasted its input, a later one would crash here.
PATH sets_up_once(void) {
  static volatile char *table;
  static int has_tried;
  if (!has_tried++ && !(table = get_buffer(19))) return;
  table[0] = 1;
}

PATH gives_up(void) {
  if (!get_buffer(20)) abort();
  free(sink);
  if (!get_buffer(21)) exit(1);
  free(sink);
}

static void run(const uint8_t *data, size_t size) {
  if (!size) return;
  // A shorter input makes fewer allocations before the one that matters.
  for (size_t i = 1; i < size && i < 6; i++) free(get_buffer(1));
  sets_up_once();
  if (*data == 'L') leaks();
  if (*data == 'N') does_not_check();
  if (*data == 'D') frees_twice();
  if (*data == 'R') loses_in_realloc();
  if (*data == 'A') asserts();
  if (*data == 'G') gives_up();
  sink = NULL;
}

#ifdef PROGRAM
int main(void) {
  uint8_t data[8];
  run(data, fread(data, 1, sizeof data, stdin));
}
#else
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { return run(data, size), 0; }
#endif

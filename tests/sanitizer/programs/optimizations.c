// The edge of each optimisation of checks: what it must still catch, and what it must not flag.
#include "scenario.h"
#include <pthread.h>
#include <setjmp.h>
#include <stdatomic.h>

struct triple {
  long first, second, third;
};

static int *numbers(int count) { return opaque((int *)calloc(count, sizeof(int))); }

NOINLINE static int find(const int *array, int count, int wanted) {
  for (int i = 0; i < count; i++)
    if (array[i] == wanted) return i;
  return -1;
}

OK(loop_that_leaves_early) {
  int *array = numbers(4);
  array[3] = 7;
  EXPECT(find(array, opaque(1000), 7) == 3);
}

NOINLINE static void fill(int *array, long from, long to, int value) {
#pragma clang loop vectorize(disable) unroll(disable)
  for (long i = from; i < to; i++) array[i] = value + i; // <-
}

OK(loop_that_never_runs) {
  int *dead = numbers(1);
  free(dead);
  fill(dead, opaque(0), opaque(0), 1);
  fill(NULL, opaque(5), opaque(3), 1);
}

OK(loop_from_an_outside_base) { fill(opaque(numbers(4) - 10), opaque(10), opaque(14), 1); }

BUG(loop_past_the_end, "heap-buffer-overflow: write of 4 bytes at offset 400 of a 400-byte") {
  fill(numbers(100), opaque(0), opaque(1000), 1);
}

BUG(loop_from_before_the_start,
    "heap-buffer-overflow: write of 4 bytes at offset -8 of a 400-byte") {
  fill(numbers(100), opaque(-2), opaque(50), 1);
}

BUG(loop_whose_length_overflows, "heap-buffer-overflow: write of 4 bytes at offset 400 of a 400") {
  fill(numbers(100), opaque(0), opaque((1L << 62) + 1), 1);
}

BUG(loop_that_steps_over_its_end, "heap-buffer-overflow: write of 4 bytes at offset 24 of a 20") {
  int *array = numbers(5);
#pragma clang loop vectorize(disable) unroll(disable)
  for (int *next = array, *end = opaque(array + 3); next != end; next += 2) *next = 1; // <-
}

BUG(loop_backwards, "heap-buffer-overflow: write of 4 bytes at offset -4 of a 40-byte") {
  int *array = numbers(10);
#pragma clang loop vectorize(disable) unroll(disable)
  for (long i = 9, last = opaque(-5); i > last; i--) array[i] = i; // <-
}

BUG(shorter_of_two_arrays, "heap-buffer-overflow: write of 4 bytes at offset 20 of a 20-byte") {
  int *from = numbers(7), *to = numbers(5);
#pragma clang loop vectorize(disable) unroll(disable)
  for (long i = 0, count = opaque(9); i < count; i++) {
    int value = from[i];
    to[i] = value * 3; // <-
  }
}

BUG(free_in_mid_loop, "heap-use-after-free: write of 4 bytes at offset 16") {
  int *array = numbers(10);
  for (int i = 0, count = opaque(10), last = opaque(3); i < count; i++) {
    array[i] = i; // <-
    if (i == last) free(array);
  }
}

NOINLINE static void release_if(int *array, int condition) {
  if (condition) free(array);
}

BUG(free_in_a_callee, "heap-use-after-free: write of 4 bytes at offset 0") {
  int *array = numbers(2);
  array[1] = 1;
  release_if(array, opaque(1));
  array[0] = 1; // <-
}

static atomic_int stage;

static void *free_on_request(void *array) {
  while (stage != 1) {
  }
  free(array);
  stage = 2;
  return NULL;
}

NOINLINE static void have_it_freed(void) {
  for (stage = 1; stage != 2;) {
  }
}

BUG(free_while_a_callee_waits, "heap-use-after-free: write of 4 bytes at offset 0") {
  int *array = numbers(2);
  pthread_create(&(pthread_t){0}, NULL, free_on_request, array);
  array[1] = 1;
  have_it_freed();
  array[0] = 1; // <-
}

NOINLINE static long first_or_third(const struct triple *triple, int long_form) {
  long result = triple->first;
  if (long_form) result += opaque(triple->third); // <-
  return result;
}

OK(conditional_access_not_taken) { use(first_or_third((void *)numbers(2), opaque(0))); }

BUG(conditional_access_taken, "heap-buffer-overflow: read of 8 bytes at offset 16 of a 8-byte") {
  use(first_or_third((void *)numbers(2), opaque(1)));
}

NOINLINE static void exit_if(int condition) {
  if (condition) exit(0);
}

OK(access_after_a_call_that_never_returns) {
  struct triple *triple = (void *)numbers(2);
  triple->first = 1;
  exit_if(opaque(1));
  triple->third = 1;
}

BUG(middle_of_a_merged_check, "heap-buffer-overflow: write of 2 bytes at offset 8 of a 9-byte") {
  char *bytes = opaque((char *)malloc(9));
  *(int *)bytes = 1;
  *(short *)(bytes + 8) = 2; // <-
  *(long *)(bytes + 16) = 3;
}

BUG(below_an_earlier_check, "heap-buffer-overflow: write of 4 bytes at offset -4 of a 8-byte") {
  int *array = numbers(2);
  array[1] = 1;
  if (array[0] == 0) array[-1] = 1; // <-
}

NOINLINE static void set_third(struct triple *triple) {
  triple->third = opaque(1); // <-
}

OK(callee_stays_inside_a_local) {
  struct triple triple;
  set_third(&triple);
  EXPECT(triple.third == 1);
}

BUG(callee_leaves_a_local, "stack-buffer-overflow: write of 8 bytes at offset 16 of a 16-byte") {
  long pair[2];
  set_third((void *)pair);
}

NOINLINE static int is_same(const long *a, const long *b) { return *a + (a == b); }

OK(callee_compares_a_local) {
  long zero = 0;
  EXPECT(is_same(&zero, opaque(&zero)) == 1);
}

BUG(masked_index_too_wide, "global-buffer-overflow: write of 4 bytes at offset 60 of a 60-byte") {
  static int table[15];
  table[opaque(255) & 15] = 1; // <-
}

BUG(byte_index_is_signed, "global-buffer-overflow: write of 1 byte at offset -1 of a 256-byte") {
  static char table[256];
  table[(signed char)opaque(255)] = 1; // <-
}

BUG(capability_taken_on_a_cold_path, "stack-buffer-overflow: write") {
  char message[4];
  for (int i = 0; i < opaque(5); i++)
    if (i == 3) sprintf(message, "%d", opaque(1234)); // <-
}

// Only the innermost of these calls frees, and the functions call each other.
NOINLINE static void descend(int *array, int depth);
NOINLINE static void free_at_the_bottom(int *array, int depth) {
  if (depth)
    descend(array, depth - 1);
  else
    free(array);
}
NOINLINE static void descend(int *array, int depth) { free_at_the_bottom(array, depth); }

BUG(freed_deep_in_a_recursion, "heap-use-after-free: write of 4 bytes at offset 0") {
  int *array = numbers(2), depth = opaque(5);
  array[0] = 1;
  descend(array, depth);
  array[0] = 2; // <-
}

static jmp_buf recovery;
NOINLINE static void free_and_jump_if(int *array, int fails) {
  if (!fails) return;
  free(array);
  longjmp(recovery, 1);
}

BUG(freed_on_a_path_that_jumps, "heap-use-after-free: write of 4 bytes at offset 0") {
  int *array = numbers(2), fails = opaque(1);
  array[0] = 1;
  if (!setjmp(recovery)) free_and_jump_if(array, fails);
  array[0] = 2; // <-
}

NOINLINE static int third_then_second(const int *array, int wants_second) {
  int third = array[2];
  return wants_second ? third + array[1] : third;
}

OK(root_below_its_object) { EXPECT(third_then_second(opaque(numbers(1) - 2), opaque(0)) == 0); }

BUG(root_below_its_object_and_an_access_too, "heap-buffer-overflow: read of 4 bytes at offset -4") {
  use(third_then_second(opaque(numbers(1) - 2), opaque(1)));
}

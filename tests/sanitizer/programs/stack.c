#include "scenario.h"
#include <alloca.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>

struct wide {
  long values[5];
};

static uint32_t slot_of(const void *pointer) { return (uintptr_t)pointer >> 38; }

NOINLINE static uint32_t next_free_slot(void) {
  char probe;
  return slot_of(opaque(&probe));
}

NOINLINE static int recurse(int depth, int *outer) {
  int own = depth;
  return depth ? recurse(depth - 1, opaque(&own)) + (*outer == depth + 1) : 0;
}

OK(deep_recursion) {
  int first = 20001;
  for (int round = 0; round < 3; round++) EXPECT(recurse(20000, &first) == 20000);
}

OK(variable_arrays_are_released_each_round) {
  uint32_t before = next_free_slot();
  for (int size = 1; size < 1000; size++) {
    char bytes[size];
    opaque(bytes)[size - 1] = 1;
  }
  EXPECT(next_free_slot() == before);
}

OK(alloca_lasts_until_return) {
  char *blocks[300];
  for (int i = 0; i < 300; i++) *(blocks[i] = alloca(opaque(i + 1))) = i;
  for (int i = 0; i < 300; i++) EXPECT(*opaque(blocks[i]) == (char)i);
}

OK(scope_is_entered_again) {
  for (int i = 0; i < opaque(3); i++) {
    int inner[2];
    opaque(inner)[1] = i;
  }
}

NOINLINE static void keep(char *pointer, char **place) { *opaque(place) = pointer; }

OK(a_capability_is_taken_once_when_first_needed) {
  char **kept = calloc(2, sizeof *kept);
  for (int i = 0; i < opaque(1000); i++) {
    char rare[4];
    if (i % 7 == 3) keep(rare, &kept[i > 3]), kept[i > 3][3] = 1;
    use(i);
  }
  EXPECT(kept[0] == kept[1]);
}

BUG(scope_of_a_late_capability, "stack-use-after-scope: write") {
  char **kept = calloc(1, sizeof *kept);
  for (int i = 0; i < opaque(10); i++) {
    {
      char rare[4];
      if (i == 3) keep(rare, kept);
      if (i == 5) (*kept)[0] = 1;
    }
    if (i == 7) (*kept)[0] = 2; // <-
  }
}

static sigjmp_buf target;
static void *builtin_target[5];
static char *volatile remembered;

NOINLINE static void jump_from(int depth, int how) {
  char frame[8];
  remembered = frame;
  if (depth)
    jump_from(depth - 1, how);
  else if (how == 0)
    siglongjmp(target, 5);
  else if (how == 1)
    raise(SIGUSR1);
  else
    __builtin_longjmp(builtin_target, 1);
  use(frame);
}

static void jump_from_handler(int number) { jump_from(number, 0); }

OK(jumps_release_what_they_skip) {
  char survivor[4] = "abc";
  use(survivor);
  uint32_t before = next_free_slot();
  signal(SIGUSR1, jump_from_handler);
  for (volatile int round = 0; round < 4; round++)
    if (sigsetjmp(target, 1) != 5) jump_from(300, round % 2);
  EXPECT(next_free_slot() == before && !strcmp(opaque(survivor), "abc"));
}

OK(jump_back_into_an_ended_scope) {
  volatile int round = 0;
  sigsetjmp(target, 0);
  {
    char inner[4];
    opaque(inner)[3] = 1;
  }
  if (round++ == 0) siglongjmp(target, 1);
}

OK(builtin_jump_releases_too) {
  uint32_t before = next_free_slot();
  if (!__builtin_setjmp(builtin_target)) jump_from(3, 2);
  EXPECT(next_free_slot() == before);
}

NOINLINE static struct wide reversed(struct wide given) {
  struct wide result;
  for (int i = 0; i < 5; i++) opaque(result.values)[i] = opaque(given.values)[4 - i];
  return result;
}

OK(structures_by_value) {
  struct wide *boxed = opaque((struct wide *)malloc(sizeof *boxed));
  *boxed = reversed((struct wide){{1, 2, 3, 4, 5}});
  EXPECT(reversed(*boxed).values[4] == 5);
}

NOINLINE static double add_up(int count, ...) {
  va_list *arguments = malloc(sizeof *arguments), again;
  va_start(*arguments, count);
  va_copy(again, *arguments);
  double total = 0;
  while (count--)
    total += *va_arg(again, int *) + va_arg(again, double) + va_arg(again, long double);
  va_end(again);
  va_end(*arguments);
  return total;
}

OK(variadics) {
  int one = 1;
  EXPECT(add_up(3, &one, 2.0, 3.0L, &one, 2.0, 3.0L, &one, 2.0, 3.0L) == 18);
}

NOINLINE static int count_down(int number) {
  char digits[12];
  sprintf(digits, "%d", number);
  if (*digits == '0') return 0;
  __attribute__((musttail)) return count_down(number - 1);
}

OK(guaranteed_tail_calls) { EXPECT(count_down(500000) == 0); }

BUG(never_read, "stack-buffer-overflow: write of 4 bytes at offset 20 of a 20-byte stack object") {
  int numbers[5];
  numbers[opaque(5)] = 1; // <-
}

BUG(constant_index, "stack-buffer-overflow: write of 1 byte at offset -1 of a 5-byte") {
  char bytes[5];
  bytes[-1] = 1; // <-
}

BUG(copy_never_read, "stack-buffer-overflow: write of 9 bytes at offset 0 of a 8-byte") {
  char bytes[8];
  memcpy(bytes, "0123456789", opaque(9)); // <-
}

BUG(missing_terminator, "stack-buffer-overflow: read of 1 byte at offset 4 of a 4-byte") {
  char text[4];
  use(strlen(memcpy(text, "abc", opaque(3)))); // <-
}

BUG(scalar, "stack-buffer-overflow: read of 4 bytes at offset 4 of a 4-byte stack object 'one'") {
  int one = 1;
  use(opaque(&one)[1]); // <-
}

BUG(variable_array, "stack-buffer-overflow: write of 2 bytes at offset 14 of a 14-byte") {
  short halves[opaque(7)];
  opaque(halves)[7] = 1; // <-
}

BUG(allocated, "stack-buffer-overflow: write of 1 byte at offset 10 of a 10-byte") {
  char *bytes = alloca(opaque(10));
  opaque(bytes)[10] = 1; // <-
}

BUG(after_scope, "stack-use-after-scope: write of 4 bytes at offset 0 of a 4-byte") {
  int *pointer;
  {
    int inner;
    pointer = &inner;
  }
  *pointer = 1; // <-
}

BUG(escaped_after_scope, "stack-use-after-scope: read of 1 byte at offset 1 of a 6-byte") {
  for (int i = 0; i < opaque(2); i++) {
    char inner[6] = "";
    remembered = inner;
  }
  use(remembered[1]); // <-
}

BUG(variable_array_after_scope, "stack-use-after-scope") {
  {
    char inner[opaque(6)];
    remembered = inner;
  }
  use(*remembered); // <-
}

NOINLINE static void remember_local(void) {
  char local[3];
  remembered = local;
}

BUG(after_return, "stack-use-after-return: write of 1 byte at offset 2 of a 3-byte") {
  remember_local();
  remembered[2] = 1; // <-
}

BUG(after_jump, "stack-use-after-return") {
  if (!sigsetjmp(target, 0)) jump_from(2, 0);
  *remembered = 1; // <-
}

NOINLINE static long element(struct wide given, int index) {
  return given.values[index]; // <-
}

BUG(by_value_parameter, "stack-buffer-overflow: read of 8 bytes at offset 40 of a 40-byte") {
  use(element((struct wide){0}, opaque(5)));
}

BUG(by_value_argument, "heap-buffer-overflow: read of 40 bytes at offset 0 of a 32-byte") {
  use(reversed(*opaque((struct wide *)calloc(4, 8))).values[0]); // <-
}

BUG(small_jump_buffer, "heap-buffer-overflow: write") {
  setjmp(*opaque((jmp_buf *)malloc(16))); // <-
}

BUG(bottomless, "stack-overflow") {
  int first = 0;
  use(recurse(opaque(-1), &first));
}

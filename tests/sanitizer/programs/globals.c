// with: globals-other.c
// flags: -fcommon
#include "scenario.h"
#include <pthread.h>

extern char **environ;
extern char unsized[], *pointer_from_other;
extern int absent __attribute__((weak));
extern _Thread_local char thread_local_other[];
char *thread_local_address(void);

__attribute__((weak)) char overridden[2];
char common[4];
static char hidden_away[6];
char aliased[12] = "aliased";
extern char alias[12] __attribute__((alias("aliased")));
static struct pair {
  int first, second;
} pair;
static const char *const names[] = {"one", "three", aliased + 2};
static struct __attribute__((packed)) {
  char tag;
  char *text;
  uintptr_t number;
} packed = {1, hidden_away, (uintptr_t)(hidden_away + 1)};
static _Thread_local char scratch[10], *cursor = hidden_away;

OK(one_value_in_every_module) {
  EXPECT(opaque(pointer_from_other) == unsized + 1 && opaque(alias) == aliased);
  EXPECT(opaque(names)[2] - aliased == 2 && strchr(aliased, 'i') == opaque(names)[2]);
  EXPECT(opaque(&packed)->text == hidden_away &&
         opaque(&packed)->number - 1 == (uintptr_t)hidden_away);
  EXPECT(thread_local_address() == thread_local_other && *opaque(&cursor) == hidden_away);
  EXPECT(opaque(&absent) == NULL);
}

OK(the_winning_definition_decides_the_size) {
  overridden[opaque(19)] = common[opaque(29)] = unsized[opaque(6)];
}

static void *fill_scratch(void *main_scratch) {
  EXPECT(opaque(scratch) != main_scratch && *opaque(&cursor) == hidden_away);
  memset(scratch, 1, opaque(10));
  return memset(main_scratch, 2, opaque(10)), scratch;
}

static char *run_thread(void) {
  pthread_t thread;
  void *result;
  pthread_create(&thread, NULL, fill_scratch, scratch);
  pthread_join(thread, &result);
  return result;
}

OK(thread_locals_are_per_thread) {
  for (int i = 0; i < 100; i++) run_thread();
  EXPECT(scratch[opaque(9)] == 2);
}

__attribute__((used, section("numbers"))) static int one = 1, two = 2;
extern int __start_numbers[], __stop_numbers[];

OK(linker_section_array) {
  int total = 0;
  for (int *next = opaque(__start_numbers); next < __stop_numbers; next++) total += *next;
  EXPECT(total == 3);
}

static int order;
__attribute__((constructor(200))) static void late(void) { order = order * 10 + 2; }
__attribute__((constructor(101))) static void early(void) { *opaque(&order) = strlen(names[0]); }

OK(constructors_run_in_order) { EXPECT(order == 32); }

OK(environment_can_change) {
  EXPECT(!setenv("CUP_TEST", "value", 1) && !strcmp(getenv("CUP_TEST"), "value"));
  EXPECT(!unsetenv("PATH") && !getenv("PATH"));
}

BUG(never_read, "global-buffer-overflow: write of 1 byte at offset 3 of a 3-byte global object") {
  static char unread[3];
  unread[opaque(3)] = 1; // <-
}

BUG(structure, "global-buffer-overflow: read of 4 bytes at offset 8 of a 8-byte global object") {
  use(opaque(&pair.second)[1]); // <-
}

BUG(literal, "global-buffer-overflow: read of 1 byte at offset 6 of a 6-byte") {
  use(names[opaque(1)][opaque(6)]); // <-
}

BUG(through_initialiser, "global-buffer-overflow: write of 1 byte at offset 6 of a 6-byte") {
  opaque(&packed)->text[6] = 1; // <-
}

BUG(external, "global-buffer-overflow: write of 1 byte at offset 7 of a 7-byte") {
  unsized[7] = 1; // <-
}

BUG(weak, "global-buffer-overflow: write of 1 byte at offset 20 of a 20-byte") {
  overridden[opaque(20)] = 1; // <-
}

BUG(tentative, "global-buffer-overflow: write of 1 byte at offset 30 of a 30-byte") {
  common[opaque(30)] = 1; // <-
}

BUG(thread_local, "global-buffer-overflow: write of 1 byte at offset 10 of a 10-byte") {
  scratch[opaque(10)] = 1; // <-
}

BUG(external_thread_local, "global-buffer-overflow: write of 1 byte at offset 9 of a 9-byte") {
  thread_local_other[opaque(9)] = 1; // <-
}

BUG(thread_local_of_ended_thread, "stack-use-after-return") {
  *run_thread() = 1; // <-
}

BUG(environment_string, "stack-buffer-overflow: read of 1 byte") {
  char **last = environ;
  while (last[1]) last++;
  use((*last)[strlen(*last) + 1]); // <-
}

BUG(environment_vector, "stack-buffer-overflow: read of 8 bytes at offset -8") {
  use(environ[-1]); // <-
}

BUG(constant_stays_read_only, "wild-access") {
  *(const char **)opaque(names) = NULL; // <-
}

// Each kind of use, origin and harmless copy, in the program's own code and in libc.
// flags: -fsanitize=memory -fsanitize-memory-track-origins=2 -fsanitize-memory-use-after-dtor
#include "scenario.h"
#include <alloca.h>
#include <math.h>
#include <sanitizer/msan_interface.h>
#include <stdarg.h>
#include <wchar.h>

#if !__has_feature(memory_sanitizer)
#error The program does not see MemorySanitizer.
#endif

static volatile int sink, zero;
#define BRANCH(value) ((value) ? (void)sink++ : (void)0)

struct padded {
  char tag;
  long value;
  unsigned low : 3, middle : 7, high : 9;
};

static int pass_on(int value) { return value; }
NOINLINE static int pass_on_apart(int value) { return value; }
NOINLINE static struct padded pass_whole(struct padded value) { return value; }
static void set_if(int wanted, int *place) {
  if (wanted) *place = 1;
}

NOINLINE static long pick(int index, ...) {
  va_list arguments;
  va_start(arguments, index);
  long value;
  do value = va_arg(arguments, long);
  while (index--);
  va_end(arguments);
  return value;
}

BUG(branch_on_heap, "use-of-uninitialized-value...bytes from the heap") {
  int *pair = malloc(8); // origin
  pair[0] = 1;
  BRANCH(pair[0]);
  BRANCH(pair[1] == 2); // <-
}

BUG(branch_on_local, "use-of-uninitialized-value...bytes from the variable 'count'") {
  int count;     // origin
  BRANCH(count); // <-
}

BUG(local_set_on_one_path, "use-of-uninitialized-value") {
  int other = 0;
  int result; // origin
  set_if(1, &other);
  set_if(zero, &result);
  BRANCH(other + result); // <-
}

BUG(local_of_a_later_turn, "use-of-uninitialized-value") {
  for (int turn = 0; turn < 2; turn++) {
    int value;
    if (turn == 0) value = 1;
    BRANCH(value); // <-
  }
}

BUG(neighbouring_bytes, "use-of-uninitialized-value...bytes from the variable 'second'") {
  char first, second, third;
  use(&first), use(&second), use(&third);
  BRANCH(second); // <-
}

BUG(array_element, "use-of-uninitialized-value") {
  int table[16]; // origin
  for (int i = 0; i < 15; i++) table[i] = i;
  BRANCH(table[15 + zero]); // <-
}

BUG(variable_length_array, "use-of-uninitialized-value") {
  char bytes[20 + zero]; // origin
  BRANCH(bytes[3]);      // <-
}

BUG(from_alloca, "use-of-uninitialized-value") {
  char *bytes = alloca(20 + zero);
  BRANCH(bytes[3]); // <-
}

BUG(switch_on_value, "use-of-uninitialized-value") {
  int *kind = malloc(4);
  switch (*kind) { // <-
  case 1:
    sink = 3;
  }
}

BUG(index_of_load, "use-of-uninitialized-value") {
  static int table[256];
  unsigned char *index = malloc(1);
  sink = table[*index]; // <-
}

BUG(address_of_store, "use-of-uninitialized-value") {
  int *place;
  *place = 1; // <-
}

BUG(address_of_call, "use-of-uninitialized-value") {
  void (**function)(void) = malloc(8);
  (*function)(); // <-
}

BUG(address_of_copy, "use-of-uninitialized-value") {
  struct padded *from, to;
  to = *from; // <-
  use(&to);
}

BUG(size_of_copy, "use-of-uninitialized-value") {
  char from[8] = "", to[8];
  size_t size;
  memcpy(to, from, size % 8); // <-
  use(to);
}

BUG(size_of_allocation, "use-of-uninitialized-value") {
  unsigned char size;
  use(malloc(size)); // <-
}

BUG(freed_pointer, "use-of-uninitialized-value") {
  void **slot = malloc(8);
  free(*slot); // <-
}

BUG(result_of_conditional, "use-of-uninitialized-value") {
  int level; // origin
  int clamped = level < 0 ? 0 : level > 9 ? 9 : level;
  BRANCH(clamped == 5); // <-
}

BUG(conditional_that_guards_an_access, "use-of-uninitialized-value") {
  int *place = &(int){0}, is_there;
  sink = is_there ? *place : 0; // <-
}

BUG(divisor, "use-of-uninitialized-value") {
  int divisor;
  sink = 100 / divisor; // <-
}

BUG(floating_point, "use-of-uninitialized-value") {
  double ratio;
  BRANCH(ratio * 2 > 1); // <-
}

BUG(unset_bit_field, "use-of-uninitialized-value") {
  struct padded flags;
  flags.low = flags.high = 1;
  BRANCH(flags.middle); // <-
}

BUG(through_calls_and_copies, "use-of-uninitialized-value") {
  char *first = malloc(40); // origin
  char second[41] = "";
  static struct padded kept;
  memcpy(second + 1, first, 40);
  memmove(second + 3, second, 38);
  memcpy(&kept, second + 5, sizeof kept);
  long value = pass_on_apart(pass_whole(kept).value);
  BRANCH(pick(8, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, value)); // <-
}

BUG(filled_with_unwritten, "use-of-uninitialized-value") {
  char bytes[8];
  int byte; // origin
  memset(bytes, byte, sizeof bytes);
  BRANCH(bytes[5]); // <-
}

BUG(grown_in_place, "use-of-uninitialized-value") {
  char *bytes = calloc(1, 2);
  bytes = realloc(bytes, 4 + zero); // origin
  BRANCH(bytes[3]);                 // <-
}

BUG(kept_by_realloc, "use-of-uninitialized-value") {
  char *bytes = malloc(10); // origin
  bytes = realloc(bytes, 1 << 20);
  BRANCH(bytes[3]); // <-
}

BUG(reused_block, "use-of-uninitialized-value") {
  free(calloc(1, 64));
  char *bytes = malloc(64);
  BRANCH(bytes[40]); // <-
}

BUG(aligned_block, "use-of-uninitialized-value") {
  char *bytes;
  EXPECT(!posix_memalign((void **)&bytes, 4096, 100)); // origin
  EXPECT((uintptr_t)bytes % 4096 == 0);
  BRANCH(bytes[99]); // <-
}

BUG(missing_terminator, "use-of-uninitialized-value") {
  char *text = malloc(16); // origin
  memcpy(text, "abc", 3);
  sink = strlen(text); // <-
}

BUG(compared_in_libc, "use-of-uninitialized-value") {
  char key[4];
  key[0] = 'a';
  sink = memcmp(key, "abcd", 4); // <-
}

BUG(formatted_integer, "use-of-uninitialized-value") {
  char text[32];
  int number;                                // origin
  snprintf(text, sizeof text, "%d", number); // <-
}

BUG(formatted_double, "use-of-uninitialized-value") {
  char text[400];
  double number;
  snprintf(text, sizeof text, "%g", number); // <-
}

BUG(failed_scan, "use-of-uninitialized-value") {
  int first, second;
  sscanf("1 x", "%d %d", &first, &second);
  BRANCH(first);
  BRANCH(second); // <-
}

BUG(buffered_output, "use-of-uninitialized-value: byte 2 of the buffer") {
  char record[4];
  record[0] = record[1] = 0;
  fwrite(record, 1, 4, fopen("/dev/null", "w")); // <-
}

BUG(buffered_character, "use-of-uninitialized-value") {
  FILE *file = fopen("/dev/null", "w");
  char character;
  EXPECT(fputs("a", file) >= 0 && !fflush(file) && fputc(255, file) == 255);
  fputc(character, file); // <-
}

BUG(poisoned, "use-of-uninitialized-value...bytes that the program poisoned") {
  static int pool[4];
  __msan_allocated_memory(pool, sizeof pool); // origin
  BRANCH(pool[zero]);                         // <-
}

BUG(asserted, "use-of-uninitialized-value: byte 5 of the buffer in __msan_check") {
  char bytes[8];
  memset(bytes, 0, 5);
  __msan_check_mem_is_initialized(bytes, sizeof bytes); // <-
}

BUG(after_assembly, "use-of-uninitialized-value") {
  char earlier[8];
  __asm__ volatile("movb $1, (%0)" : : "r"(earlier) : "memory");
  char *later = malloc(8);
  BRANCH(later[0]); // <-
}

BUG(beside_harmless_assembly, "use-of-uninitialized-value") {
  int written, unwritten;
  __asm__ volatile("movl $1, %0" : "=m"(written));
  __asm__ volatile("prefetcht0 (%0)" : : "r"(&unwritten) : "memory");
  BRANCH(written);
  BRANCH(unwritten); // <-
}

OK(copies) {
  int unwritten, *heap = malloc(64), copy[16];
  sink = pass_on(unwritten) + pass_on_apart(heap[1]) * 3;
  memcpy(copy, heap, 64);
  heap = realloc(heap, 6400);
  BRANCH(pick(1, (long)unwritten, 5L, (long)heap[2]));
  memcpy((void *)(uintptr_t)unwritten, copy, zero);
  free(heap);
}

OK(padding_and_bit_fields) {
  struct padded first, *second = malloc(sizeof *second);
  first.tag = 1;
  first.value = 2;
  first.middle = 3;
  *second = pass_whole(first);
  EXPECT(second->tag == 1 && second->value == 2 && second->middle == 3);
}

OK(single_bits) {
  unsigned char *bits = malloc(1);
  *bits |= 0x81;
  *bits &= ~2;
  EXPECT((*bits & 3) == 1 && *bits && *bits > 100 + zero && *bits >> 7);
}

OK(conditionals_over_a_partly_filled_table) {
  int *table = malloc(8 * sizeof *table), limit = 10 + zero;
  table[1] = -3, table[2] = 4, table[3] = 25;
  for (int i = 0; i < 8; i++) {
    int entry = table[i];
    table[i] = entry >= 0 ? (entry > limit ? entry - limit : entry) + 1 : -entry;
  }
  EXPECT(table[1] == 3 && table[2] == 5 && table[3] == 16);
}

// An optimiser would test these values before the flags that guard them, or together with them.
OK(guarded_values) {
  struct {
    int is_set, value;
  } option;
  int late;
  option.is_set = zero;
  if (zero) late = 1;
  for (int i = 0; i < 100; i++) {
    BRANCH(option.is_set && option.value == 7);
    BRANCH(zero && (late == 1 || late == 3 || late == 9));
  }
}

OK(written_by_allocators) {
  static int global;
  static _Thread_local int own;
  free(memset(malloc(1 << 20), 0, 1));
  char *cleared = calloc(1, 1 << 20), *copy = strdup("text");
  EXPECT(!cleared[12345] && !copy[4] && !global && !own && !getenv("NO_SUCH_VARIABLE"));
}

// Each string ends just before bytes that were never written.
OK(strings) {
  for (int length = 0; length < 40; length++) {
    char text[64], copy[64];
    wchar_t wide[64];
    memset(text, 'a', length);
    text[length] = 0;
    EXPECT(strlen(text) == length && strnlen(text, 64) == length && !strchr(text, 'b'));
    EXPECT(!strcmp(strcpy(copy, text), text) && !strncmp(copy, text, 64) && !strrchr(text, 'b'));
    EXPECT(memchr(text, 0, 64) == text + length && !strstr(text, "aaaaaab"));
    EXPECT(strlcpy(copy, text, 64) == length && strspn(text, "ab") == length);
    EXPECT(mbstowcs(wide, text, 64) == length && wcslen(wide) == length);
    EXPECT(snprintf(copy, 64, "%s%.1Lf", text, 1.5L) == length + 3 && atof(copy + length) == 1.5);
  }
}

// The code generator makes these calls, while the shadows of another call's arguments are set.
OK(calls_for_arithmetic) {
  int unwritten;
  volatile double number = 2.5;
  pick(0, (long)unwritten, (long)unwritten);
  pass_on_apart(unwritten);
  EXPECT(floor(number) == 2);
  pass_on_apart(unwritten);
  EXPECT(round(number) == 3);
}

static int compare_tags(const void *left, const void *right) {
  return ((const struct padded *)left)->tag - ((const struct padded *)right)->tag;
}

OK(sorted_with_padding) {
  struct padded items[20];
  for (int i = 0; i < 20; i++) items[i].tag = 20 - i;
  qsort(items, 20, sizeof *items, compare_tags);
  EXPECT(items[0].tag == 1);
}

OK(written_by_assembly) {
  char *bytes = malloc(100), *next = bytes, *table[1] = {malloc(8)};
  size_t count = 100;
  int ignored;
  __asm__ volatile("rep stosb" : "+D"(next), "+c"(count) : "a"(7), "b"(ignored) : "memory");
  EXPECT(bytes[99] == 7);
  __asm__ volatile("movq (%0), %%rax; movb $9, 3(%%rax)" : : "r"(table) : "rax", "memory");
  EXPECT(table[0][3] == 9);
  // The eras' numbers come round.
  for (int i = 0; i < 4096; i++) {
    free(malloc(1));
    __asm__ volatile("movb $7, (%0)" : : "r"(bytes) : "memory");
    EXPECT(bytes[50] == 7);
  }
}

__attribute__((no_sanitize("memory"))) static int unchecked(int *from, int *to) {
  BRANCH(*from);
  return *to = *from;
}

__attribute__((disable_sanitizer_instrumentation)) static void uninstrumented(int *to) { *to = 1; }

OK(opt_outs) {
  int from, to, other;
  BRANCH(unchecked(&from, &to));
  BRANCH(to);
  uninstrumented(&other);
  BRANCH(other);
}

OK(interface) {
  char bytes[8], copy[8] = "";
  EXPECT(__msan_test_shadow(bytes, 8) == 0 && __msan_get_origin(bytes));
  __msan_unpoison(bytes, 3);
  __msan_copy_shadow(copy, bytes, 8);
  EXPECT(__msan_test_shadow(copy, 8) == 3 && __msan_test_shadow(copy, 3) == -1);
  EXPECT(__msan_get_origin(copy + 4) == __msan_get_origin(bytes + 4));
  __msan_set_expect_umr(1);
  BRANCH(bytes[7]);
  __msan_set_expect_umr(0);
  __msan_scoped_disable_interceptor_checks();
  use(memchr(bytes, 1, 8));
  __msan_scoped_enable_interceptor_checks();
  strcpy(bytes, "abc");
  __msan_poison(bytes, 8);
  __msan_unpoison_string(bytes);
  EXPECT(__msan_test_shadow(bytes, 8) == 4);
  __msan_partial_poison(bytes, "\0\x0f", 2);
  EXPECT(__msan_test_shadow(bytes, 8) == 1 && bytes[1] >> 4 == 6);
}

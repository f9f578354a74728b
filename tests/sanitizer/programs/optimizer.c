// with: optimizer-other.c
// What the generated programs do not cover: correct code that the optimiser or the pass could make
// look wrong, and bugs that only an attribute or a name would hide.
#include "scenario.h"

extern char end[], etext, edata;
char *address_of_end(void);
__attribute__((pure)) int peek(const char *bytes, int index);

#define FAR (1UL << 44)

NOINLINE int either(char *left, char *right, size_t i, size_t j, int which) {
  return *(which ? &left[i - FAR] : &right[j - FAR]);
}

OK(merged_pointers_that_stray) {
  char *left = strdup("ab"), *right = strdup("cd");
  EXPECT(either(left, right, opaque(FAR + 1), opaque(FAR), opaque(1)) == 'b');
  EXPECT(either(left, right, opaque(FAR + 1), opaque(FAR), opaque(0)) == 'c');
}

BUG(merged_pointers_keep_their_bounds, "heap-buffer-overflow: read of 1 byte at offset 3") {
  use(either(strdup("ab"), strdup("cdef"), opaque(FAR + 3), opaque(FAR), opaque(1)));
}

int spare = 3;

// The choice must come straight after the store, from which LLVM learns that `block` can be read.
NOINLINE int read_chosen(int *block, int *alias, int takes_spare) {
  *block = 4;
  int *chosen = takes_spare ? &spare : block;
  free(alias);
  return *chosen;
}

OK(the_unchosen_object_is_freed) {
  int *block = malloc(sizeof *block);
  EXPECT(read_chosen(block, block, opaque(1)) == 3);
}

BUG(the_chosen_object_is_freed, "heap-use-after-free: read of 4 bytes") {
  int *block = malloc(sizeof *block);
  use(read_chosen(block, block, opaque(0)));
}

OK(the_unchosen_object_is_out_of_scope) {
  int *chosen;
  {
    int inner = 4;
    use(&inner);
    chosen = opaque(1) ? &spare : &inner;
  }
  EXPECT(*chosen == 3);
}

OK(prefetch_in_assembly) {
  char *block = malloc(8);
  __asm__ volatile("prefetchnta %0" : : "m"(block[opaque(512)]));
}

BUG(load_beside_a_prefetch, "heap-buffer-overflow: read of 1 byte at offset 8") {
  char *block = malloc(8);
  __asm__ volatile("prefetcht0 %0; cmpb $0, %0" : : "m"(block[opaque(8)]));
}

NOINLINE __attribute__((ms_abi)) static int second_of(int first, ...) {
  __builtin_ms_va_list list;
  __builtin_ms_va_start(list, first);
  int second = __builtin_va_arg(list, int);
  __builtin_ms_va_end(list);
  return second;
}

OK(microsoft_argument_lists) { EXPECT(second_of(1, opaque(2)) == 2); }

struct {
} nothing = {};
__attribute__((weak)) char after_nothing[4] = {0};

OK(an_empty_global_before_a_weak_one) {
  use(&nothing);
  opaque(after_nothing)[3] = 1;
}

OK(a_pointer_as_an_offset_from_null) {
  char *text = strdup("x");
  EXPECT(opaque((char *)0)[opaque((uintptr_t)text)] == 'x');
}

OK(symbols_of_the_linker) {
  EXPECT(opaque(&etext) < opaque(&edata) && (intptr_t)opaque(&edata) > 0);
  EXPECT(opaque(end) == address_of_end());
}

BUG(a_global_named_end, "global-buffer-overflow: write of 1 byte at offset 6 of a 6-byte") {
  end[opaque(6)] = 1; // <-
}

BUG(unused_call_of_a_pure_function, "global-buffer-overflow: read of 1 byte at offset 3") {
  int unused = peek("ab", 3);
}

BUG(unused_length, "stack-buffer-overflow: read") {
  char text[2] = {'a', 'b'};
  size_t unused = strlen(text); // <-
}

BUG(unused_block_freed_twice, "double-free") {
  char *block = malloc(4);
  free(block);
  free(block); // <-
}

static const char *greeting = "hello";

BUG(literal_behind_a_variable, "global-buffer-overflow: read of 1 byte at offset 6 of a 6-byte") {
  use(greeting[6]); // <-
}

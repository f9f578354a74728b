// plain: assembly-plain.c
#include "scenario.h"
#include <cup.h>

struct node {
  struct node *next;
  long (*callback)(long);
  double weight;
};

extern int plain_table[4];
long plain_sum(const int *numbers, int count);
void plain_link_to_itself(struct node *node);
long plain_call(const struct node *node);
char *plain_duplicate(const char *text);

static long twice(long number) { return 2 * number; }

OK(memory_operands) {
  int *number = malloc(sizeof *number);
  __asm__("movl $5, %0" : "=m"(*number));
  __asm__("addl %1, %0" : "+m"(*number) : "r"(2));
  EXPECT(*number == 7);
}

OK(register_operands_are_completed) {
  long *words = calloc(4, sizeof *words), loaded = (long)words;
  __asm__ volatile("movq %0, (%0); incq 8(%0,%1,8)" : : "r"(words), "r"(1L) : "memory", "cc");
  __asm__ volatile("movq 16(%0), %0" : "+r"(loaded) : : "memory");
  EXPECT(words[0] == (long)words && loaded == 1);
  char *to = malloc(6), *end = to;
  const char *from = "hello";
  size_t count = 6;
  __asm__ volatile("rep movsb" : "+D"(end), "+S"(from), "+c"(count) : : "memory");
  EXPECT(end == to + 6 && !strcmp(to, "hello"));
  count = -1, end = to;
  __asm__ volatile("repne scasb" : "+D"(end), "+c"(count) : "a"(0) : "memory", "cc");
  EXPECT(end == to + 6);
}

OK(uninstrumented_object) {
  int numbers[100];
  for (int i = 0; i < 100; i++) numbers[i] = i;
  struct node *node = malloc(sizeof *node);
  *node = (struct node){NULL, twice, 1.5};
  plain_link_to_itself(node);
  EXPECT(plain_sum(numbers, 100) == 4950 && node->next == node && plain_call(node) == 7);
  EXPECT(plain_table[opaque(3)] == 4 && !strcmp(plain_duplicate("text"), "text"));
}

OK(public_header) {
  char *arena = malloc(64), *piece = cup_narrow(arena + 16, 8);
  piece[7] = 'x';
  EXPECT(arena[23] == 'x' && cup_check_read(piece, 8) == cup_strip(arena + 16));
  EXPECT((intptr_t)cup_strip(arena) > 0 && cup_release(piece) == arena + 16);
}

BUG(memory_operand, "heap-buffer-overflow: write of 4 bytes at offset 4 of a 4-byte") {
  __asm__ volatile("movl $5, %0" : "=m"(opaque((int *)malloc(4))[1])); // <-
}

BUG(register_operand, "heap-buffer-overflow: write of 2 bytes at offset 7 of a 8-byte") {
  __asm__ volatile("movw $1, 7(%0)" : : "r"(malloc(8)) : "memory"); // <-
}

BUG(repeated_store, "heap-buffer-overflow: write of 1 byte at offset 8 of a 8-byte") {
  void *to = malloc(8);
  size_t count = 9;
  __asm__ volatile("rep stosb" : "+D"(to), "+c"(count) : "a"(0) : "memory"); // <-
}

BUG(in_uninstrumented_object, "stack-buffer-overflow: read") {
  use(plain_sum((int[]){1, 2, 3}, 4));
}

BUG(freed_in_uninstrumented_object, "heap-use-after-free: write of 8 bytes") {
  struct node *node = malloc(sizeof *node);
  free(node);
  plain_link_to_itself(node);
}

BUG(narrowed, "heap-buffer-overflow: write of 1 byte at offset 8 of a 8-byte") {
  ((char *)cup_narrow(malloc(64), 8))[8] = 1; // <-
}

BUG(released, "heap-use-after-free") {
  char *piece = cup_narrow(malloc(64), 8);
  cup_release(piece);
  *piece = 1; // <-
}

BUG(checked_by_hand, "heap-buffer-overflow: write of 9 bytes") {
  cup_check_write(malloc(8), 9); // <-
}

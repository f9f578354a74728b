// Failing closed: the pass cannot see what assembly does with a pointer.
#include "../cases.h"

int load_indexed(void *object, long index);
void store_through_rbp(void *pointer);
void copy_bytes(void *to, void *from, long unused, long count);

#define FUNCTION(name, body)                                                                       \
  __asm__(".text; .globl " #name "; .type " #name ", @function; " #name ":" body                   \
          "; ret; .size " #name ", . - " #name)

FUNCTION(load_indexed, "movl 4(%rdi,%rsi,4), %eax");
// A non-canonical address based on rbp raises SIGBUS, not SIGSEGV.
FUNCTION(store_through_rbp, "push %rbp; mov %rdi, %rbp; movw $1, 2(%rbp); pop %rbp");
FUNCTION(copy_bytes, "rep movsb");

CASE(load) {
  int *numbers = calloc(4, sizeof *numbers);
  sink = load_indexed(numbers, n);
  free(numbers);
}

CASE(store) {
  char *text = malloc(10);
  store_through_rbp(text + n);
  free(text);
}

CASE(copy) {
  char roomy[32], tight[12] = {0};
  copy_bytes(roomy, tight, 0, n);
}

const struct named_case cases[] = {{"load", load}, {"store", store}, {"copy", copy}, {0}};

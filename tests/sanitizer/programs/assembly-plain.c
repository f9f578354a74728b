// Built against musl without the pass.
#include <stdlib.h>
#include <string.h>

struct node {
  struct node *next;
  long (*callback)(long);
  double weight;
};

int plain_table[4] = {1, 2, 3, 4};

long plain_sum(const int *numbers, int count) {
  long sum = 0;
  while (count--) sum += *numbers++;
  return sum;
}

void plain_link_to_itself(struct node *node) { node->next = node; }

long plain_call(const struct node *node) { return node->next->callback(node->weight * 2) + 1; }

char *plain_duplicate(const char *text) {
  char *copy = malloc(strlen(text) + 1);
  for (char *next = copy; (*next++ = *text++);) {
  }
  return copy;
}

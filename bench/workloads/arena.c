// Builds and searches a tree whose nodes and keys come from one arena, with a poisoned gap after
// each. Built without -fsanitize=address it poisons nothing, which gives the time to compare with.
#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ARENA_BYTES (16 << 20)
#define GAP 16

struct node {
  struct node *children[2];
  unsigned hash, count;
  char *key;
};

static char *arena;
static size_t used;

static void *take(size_t size) {
  char *block = arena + used;
  used += (size + GAP + 7) & -8;
  ASAN_UNPOISON_MEMORY_REGION(block, size);
  return block;
}

static unsigned count_key(struct node **link, const char *key) {
  unsigned hash = 2166136261;
  for (const char *next = key; *next; next++) hash = (hash ^ *next) * 16777619;
  for (struct node *node; (node = *link); link = &node->children[hash > node->hash])
    if (node->hash == hash && !strcmp(node->key, key)) return ++node->count;
  *link = take(sizeof **link);
  **link = (struct node){.hash = hash, .key = strcpy(take(strlen(key) + 1), key)};
  return 0;
}

// The argument is the number of different keys, at most 200000.
int main(int argc, char **argv) {
  unsigned keys = argc > 1 ? atoi(argv[1]) : 50000, random = 1;
  if (keys < 1 || keys > 200000) return 2;
  unsigned long total = 0;
  arena = malloc(ARENA_BYTES);
  for (int round = 0; round < 4; round++) {
    used = 0;
    ASAN_POISON_MEMORY_REGION(arena, ARENA_BYTES);
    struct node *root = NULL;
    for (int i = 0; i < 250000; i++) {
      char key[8] = {0};
      random = random * 1664525 + 1013904223;
      for (unsigned rest = (random >> 8) % keys, at = 0; rest; rest /= 26)
        key[at++] = 'a' + rest % 26;
      total += count_key(&root, key);
    }
  }
  printf("%lu\n", total);
  free(arena);
}

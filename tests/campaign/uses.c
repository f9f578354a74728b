// The input's first byte chooses a case. The tests find each line by the comment at its end.
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

volatile int sink;
static void *volatile hidden;

// The optimiser must not see where a pointer came from.
static void *hide(void *pointer) {
  hidden = pointer;
  return hidden;
}

static void frequent(void) {
  int *flags = hide(malloc(8)); // frequent's origin
#ifdef FIXED
  flags[1] = 0;
#endif
  if (flags[1] == 7) sink++; // frequent
  free(flags);
}

static void variable(void) {
  int count;                            // variable's origin
  if (*(int *)hide(&count) > 3) sink++; // variable
}

// No edge tells the two indexes that are not filled from the others.
static void same_path(uint8_t index) {
  char *table = hide(malloc(256)); // same path's origin
  memset(table, 0, 254);
  if (table[index] == 7) sink++; // same path
  free(table);
}

static void system_call(void) {
  char *message = hide(malloc(4)); // system call's origin
  message[0] = 'a';
  sink = write(STDOUT_FILENO, message, 4); // system call
  free(message);
}

static void wild(void) {
  char **slots = hide(malloc(16)); // wild's origin
  if (slots[1])                    // wild
    *slots[1] = 1;
  free(slots);
}

// The second build takes the bytes after the object for unwritten ones.
static void over_read(void) {
  char *name = hide(malloc(4)), *next = hide(malloc(4));
  memcpy(name, "name", 4);
  sink = strlen(name); // over-read
  free(name);
  free(next);
}

static void unrelated(size_t size) {
  char *bytes = hide(malloc(4)); // unrelated use's origin
  if (bytes[0] == 7) sink++;     // unrelated use
  bytes[3 + size] = 1;           // unrelated overflow
  free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  frequent();
  if (size < 2) return 0;
  if (data[0] == 'V') variable();
  if (data[0] == 'P') same_path(data[1]);
  if (data[0] == 'S') system_call();
  if (data[0] == 'W') wild();
  if (data[0] == 'R') over_read();
  if (data[0] == 'U') unrelated(size);
  return 0;
}

// Set-up that takes longer than the tests' time limit, at the place that WHEN names.
#include "bug.h"
#include <pthread.h>

static void *idle(void *unused) {
  for (;;) pause();
}

static void set_up(const char *when) {
  static int is_done;
  if (is_done || !strstr(getenv("WHEN"), when)) return;
  is_done = 1;
  tally();
  usleep(500000);
  pthread_t thread;
  if (strstr(getenv("WHEN"), "thread")) pthread_create(&thread, NULL, idle, NULL);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  set_up("initialize");
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (!strcmp(getenv("WHEN"), "hang")) idle(NULL);
  if (!strcmp(getenv("WHEN"), "always")) usleep(500000);
  set_up("first");
  if (size < 2) return 0;
  set_up("later");
  parse(data, size);
  return 0;
}

// A harness that fails in the way that its input's first byte names. It traps if it
// finds a trace of a failed input, or if the second byte is not the number of inputs since then.
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

static int is_busy, inputs;
static char *volatile kept;

static void *work(void *argument) { return argument; }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size < 2) return 0;
  int file = open("/dev/null", O_RDONLY);
  if (is_busy++ || file != 3 || inputs++ != data[1]) __builtin_trap();
  char *volatile object = malloc(8);
  pthread_t thread;
  if (data[0] == 't') pthread_create(&thread, NULL, work, NULL), pthread_join(thread, NULL);
  if (data[0] == 'o' || data[0] == 't') object[8] = 1;
  if (data[0] == 'a') abort();
  if (data[0] == 'w') *(volatile char *)0x123456789000 = 1;
  if (data[0] == 'm') kept = malloc(100 << 20);
  if (data[0] == 'x') exit(1);
  if (data[0] == 'l') object = NULL;
  free(object);
  if (data[0] == 'u') *object = 1;
  close(file);
  is_busy = 0;
  return 0;
}

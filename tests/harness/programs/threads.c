// The bug is in the endless loop of a worker, which starts where WHEN says.
#include "bug.h"
#include <pthread.h>
#include <semaphore.h>

static sem_t todo, done;
static const uint8_t *job;
static size_t job_size;

static void *work(void *unused) {
  for (;;) {
    sem_wait(&todo);
    parse(job, job_size);
    sem_post(&done);
  }
}

static void start(const char *when) {
  static pthread_t thread;
  if (thread || strcmp(getenv("WHEN"), when)) return;
  sem_init(&todo, 0, 0);
  sem_init(&done, 0, 0);
  pthread_create(&thread, NULL, work, NULL);
}

__attribute__((constructor)) static void construct(void) { start("constructor"); }

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  start("initialize");
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  start("input");
  job = data;
  job_size = size;
  sem_post(&todo);
  sem_wait(&done);
  return 0;
}

int main(void) {
  uint8_t input[64];
  return LLVMFuzzerTestOneInput(input, read(0, input, sizeof input));
}

// A harness that breaks its contract in the way that the input names.
#include <err.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define CASE(name) if (size >= 4 && !memcmp(data, name, 4))

static void *exit_in_thread(void *unused) { exit(4); }

__attribute__((noinline)) static void flip(volatile uint8_t *byte) { *byte ^= 1; }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  CASE("exit") {
    puts("first line");
    puts("round trip differs");
    exit(3);
  }
  CASE("zero") exit(0);
  CASE("fast") quick_exit(1);
  CASE("bare") _exit(2);
  CASE("errx") errx(5, "gave up");
  CASE("work") {
    pthread_t thread;
    pthread_create(&thread, NULL, exit_in_thread, NULL);
    pthread_join(thread, NULL);
  }
  CASE("fork") {
    if (!fork()) exit(1);
    wait(NULL);
  }
  CASE("flip") flip((uint8_t *)data + size / 2);
  CASE("wipe") memset((uint8_t *)data, 0, size);
  CASE("undo") flip((uint8_t *)data), flip((uint8_t *)data);
  return 0;
}

// environment: CUP_DETECT_LEAKS=1
#include "scenario.h"
#include <cup.h>
#include <pthread.h>
#include <sys/mman.h>

static void *volatile global;
static _Thread_local void *volatile per_thread;

// Overwrites what earlier calls left on the stack and in registers.
NOINLINE static void forget(void) {
  char junk[8192];
  use(memset(junk, 0, sizeof junk));
  use(snprintf(junk, sizeof junk, "%d %f", 1, 2.0));
}

OK(reachable_in_every_way) {
  static struct __attribute__((packed)) {
    char tag;
    void *volatile pointer;
  } packed;
  static volatile uintptr_t tagged;
  static void *volatile narrowed;
  void **chain = global = calloc(1, sizeof *chain),
       **page = mmap(NULL, 4096, PROT_WRITE | PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  pthread_key_t key;
  *chain = (char *)malloc(10) + 10;
  *page = malloc(1);
  per_thread = malloc(2);
  packed.pointer = malloc(3);
  tagged = (uintptr_t)malloc(4) | 1;
  narrowed = cup_narrow(malloc(50), 5);
  pthread_key_create(&key, NULL);
  pthread_setspecific(key, malloc(6));
  use(mmap(NULL, 1 << 30, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  setenv("KEPT", "by libc", 1);
  EXPECT(fopen("/dev/null", "r"));
  forget();
}

OK(live_frame_at_exit) {
  char *volatile local = malloc(7);
  exit(!local);
}

BUG(dropped, "memory-leak: no pointer is left to a 11-byte heap object") {
  global = malloc(11);
  global = NULL;
  forget();
}

BUG(head_of_a_list, "memory-leak: no pointer is left to a 24-byte heap object") {
  global = malloc(13);
  void **head = calloc(3, 8);
  *head = global;
  global = head;
  global = head = NULL;
  forget();
}

BUG(cycle, "memory-leak: no pointer is left to a 8-byte heap object") {
  global = malloc(8);
  *(void **)global = global;
  global = NULL;
  forget();
}

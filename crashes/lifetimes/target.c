#include "../cases.h"
#include <pthread.h>
#include <sys/mman.h>

static void *xmalloc(size_t size) { return hide(malloc(size)); }
static void xfree(void *pointer) { free(hide(pointer)); }

CASE(dangling) {
  char *name = xmalloc(24);
  xfree(name);
  hide(malloc(24));
  if (n) sink = strlen(name);
  name[3] = 0;
}

CASE(other) {
  long *count = xmalloc(sizeof *count);
  xfree(count);
  sink = *count;
}

CASE(twice) {
  char *block = xmalloc(32);
  free(hide(block));
  free(block + n);
}

CASE(leave) {
  int gone[3] = {0};
  hide(gone);
}

CASE(reuse) {
  char later[40] = {0};
  hide(later);
}

CASE(returned) {
  leave(0);
  int *stale = escaped;
  reuse(0);
  sink = stale[n];
}

// The pointer is past the end of a variable whose scope has ended, and whose slot is in use again.
CASE(beside) {
  {
    char inner[n];
    hide(inner + n + 4);
  }
  char *stale = escaped;
  reuse(0);
  sink = *stale;
}

CASE(leak) {
  hide(malloc(n));
  hide(0);
}

// In the next two cases, an object of another region has taken over the freed object's slot. In a
// replay, a slot is reused only after this many other frees.
#define RESTING_FREES (1 << 20)

static uintptr_t slot_of(void *pointer) { return (uintptr_t)hide(pointer) >> 38; }

CASE(remapped) {
  char *block = xmalloc(8);
  xfree(block);
  for (long i = 0; i < RESTING_FREES; i++) xfree(xmalloc(8));
  for (long i = 0; i < n; i++) {
    void *page = mmap(0, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (slot_of(page) == slot_of(block)) free(hide(block));
    munmap(page, 4096);
  }
}

// A thread passes its free slots on to other threads only when it has thousands.
#define RESTED 16384
#define BLOCKS (RESTING_FREES + RESTED)
static char *blocks[BLOCKS];
static _Thread_local char per_thread[8];

static void *use_freed_block(void *unused) {
  uintptr_t slot = slot_of(per_thread);
  for (int i = 0; i < RESTED; i++)
    if (blocks[i] && slot_of(blocks[i]) == slot) sink = *blocks[i];
  return unused;
}

static void run_thread(void) {
  pthread_t thread;
  pthread_create(&thread, 0, use_freed_block, 0);
  pthread_join(thread, 0);
}

CASE(threads) {
  run_thread();
  for (int i = 0; i < BLOCKS; i++) blocks[i] = xmalloc(8);
  for (int i = 0; i < BLOCKS; i++) xfree(blocks[i]);
  for (long i = 0; i < n; i++) run_thread();
}

const struct named_case cases[] = {{"dangling", dangling}, {"other", other},     {"twice", twice},
                                   {"returned", returned}, {"leak", leak},       {"beside", beside},
                                   {"remapped", remapped}, {"threads", threads}, {0}};

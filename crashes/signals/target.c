#include "../cases.h"
#include <assert.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <unistd.h>

CASE(plain) { sink = *(int *)hide((void *)n); }

CASE(jump) {
  void (*callback)(void) = (void (*)(void))hide((void *)n);
  callback();
  sink = 0;
}

// A plain address, which has no bounds.
static char *stack_pointer(void) {
  char *address;
  __asm__ volatile("mov %%rsp, %0" : "=r"(address));
  return address;
}

CASE(run_stack) {
  ((void (*)(void))stack_pointer())();
  sink = 0;
}

CASE(climb) {
  for (volatile char *at = stack_pointer();; at += n) sink = *at;
}

CASE(failing) { assert(n == 0); }

CASE(divide) { sink = 100 / n; }

CASE(trap) { __builtin_trap(); }

// This is the trap of clang's check for an addition that overflows.
CASE(undefined) { __asm__ volatile(".byte 0x67, 0x0f, 0xb9, 0x00"); }

static void pong(long n);

CASE(ping) {
  pong(n);
  sink = n;
}

CASE(pong) {
  if (n) ping(n);
  sink = -n;
}

CASE(spin) {
  while (n) sink = strlen(hide("a call that the loop spends its time in"));
}

CASE(blocked) {
  while (n) pause();
}

static void *overflow(void *index) { return ((void **)hide(calloc(2, 8)))[(long)index]; }

CASE(thread) {
  pthread_t worker;
  pthread_create(&worker, 0, overflow, (void *)n);
  pthread_join(worker, 0);
}

static sigjmp_buf recovery;
static void recover(int number) { siglongjmp(recovery, number); }

CASE(handled) {
  signal(SIGSEGV, recover);
  if (!sigsetjmp(recovery, 1)) plain(n);
}

CASE(quit) { exit(n); }

const struct named_case cases[] = {
    {"plain", plain},     {"jump", jump},       {"run_stack", run_stack}, {"climb", climb},
    {"failing", failing}, {"divide", divide},   {"trap", trap},           {"undefined", undefined},
    {"ping", ping},       {"pong", pong},       {"spin", spin},           {"blocked", blocked},
    {"thread", thread},   {"handled", handled}, {"quit", quit},           {0}};

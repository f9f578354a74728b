// environment: CUP_DETECT_LEAKS=1
#include "scenario.h"
#include <poll.h>
#include <pthread.h>
#include <sanitizer/lsan_interface.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

static void *volatile global;
static _Thread_local void *volatile per_thread;
static atomic_int ready, done;

NOINLINE static void forget(void) {
  char junk[8192];
  use(memset(junk, 0, sizeof junk));
  use(snprintf(junk, sizeof junk, "%d %f", 1, 2.0));
}

NOINLINE static void leak(size_t size) {
  global = malloc(size);
  global = NULL;
}

static pthread_t start(void *(*function)(void *)) {
  pthread_t thread;
  int before = ready;
  EXPECT(!pthread_create(&thread, NULL, function, NULL));
  while (ready == before) usleep(100);
  return thread;
}

static void search(int times) {
  while (times--) EXPECT(!__lsan_do_recoverable_leak_check());
}

static void *sleep_with_objects(void *unused) {
  void *volatile local = malloc(1);
  per_thread = malloc(2);
  for (ready++;;) pause();
}

static void *spin_with_object(void *unused) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, NULL);
  for (void *held = (ready++, malloc(3));;) __asm__ volatile("" : "+r"(held));
}

static void *spin_in_vector_register(void *unused) {
  uintptr_t held = (uintptr_t)malloc(3);
  forget();
  __asm__ volatile("movq %0, %%xmm7; xorl %k0, %k0; lock incl %1; 1: jmp 1b"
                   : "+r"(held), "+m"(ready)::"xmm7");
}

OK(other_threads_hold_roots) {
  start(sleep_with_objects);
  start(spin_with_object);
  start(spin_in_vector_register);
  search(3);
}

BUG(while_a_thread_sleeps, "memory-leak: no pointer is left to a 21-byte heap object") {
  start(sleep_with_objects);
  leak(21);
  forget();
}

BUG(while_a_thread_spins, "memory-leak: no pointer is left to a 22-byte heap object") {
  start(spin_with_object);
  leak(22);
  forget();
}

NOINLINE static void leak_deep_in_the_stack(void) {
  void *volatile frame[4096];
  frame[0] = malloc(23);
}

static void *leak_and_sleep(void *unused) {
  leak_deep_in_the_stack();
  forget();
  for (ready++;;) pause();
}

BUG(in_a_returned_frame, "memory-leak: no pointer is left to a 23-byte heap object") {
  start(leak_and_sleep);
  usleep(10000);
}

static void *make_short_calls(void *unused) {
  for (ready++; !done;) {
    EXPECT(!nanosleep(&(struct timespec){0, 20000}, NULL));
    EXPECT(!poll(NULL, 0, 0));
    for (int i = 0; i < 20000; i++) use(i);
  }
  return NULL;
}

static void *pause_for_ever(void *unused) {
  ready++;
  EXPECT(!pause());
}

OK(no_call_is_interrupted) {
  start(pause_for_ever);
  pthread_t thread = start(make_short_calls);
  search(200);
  done = 1;
  pthread_join(thread, NULL);
}

static void *resize_a_list(void *unused) {
  void **list = malloc(8);
  *list = malloc(5);
  for (unsigned turn = (ready++, 0); !done; turn++) {
    list = realloc(list, turn % 64 < 60 ? 8 + turn % 8 : (1 + turn % 4) << 19);
    free(opaque(malloc(turn % 500)));
  }
  free(*list);
  free(list);
  return NULL;
}

static void *free_argument(void *object) { return free(object), NULL; }
static void *return_argument(void *object) { return object; }

static void *start_and_end_threads(void *unused) {
  for (ready++; !done;) {
    pthread_t thread;
    void *result;
    if (!pthread_create(&thread, NULL, free_argument, malloc(6))) pthread_detach(thread);
    EXPECT(!pthread_create(&thread, NULL, return_argument, malloc(7)));
    pthread_join(thread, &result);
    free(result);
  }
  return NULL;
}

static void *search_too(void *unused) {
  for (ready++; !done; usleep(500)) search(1);
  return NULL;
}

OK(busy_threads_give_no_false_report) {
  pthread_t threads[] = {start(resize_a_list), start(start_and_end_threads), start(search_too)};
  search(60);
  done = 1;
  for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
}

static void hold_in_handler(int number) {
  void *held = global;
  global = NULL;
  for (ready++;;) __asm__ volatile("" : "+r"(held));
}

OK(handler_that_interrupts_a_call) {
  struct sigaction action = {.sa_handler = hold_in_handler, .sa_flags = SA_ONSTACK}, former;
  sigaction(SIGUSR1, &action, NULL);
  sigaction(SIGUSR1, NULL, &former);
  EXPECT(former.sa_handler == hold_in_handler);
  pthread_t thread = start(pause_for_ever);
  use(global = malloc(8));
  usleep(10000);
  pthread_kill(thread, SIGUSR1);
  while (ready < 2) usleep(100);
  forget();
}

static void *spin_unstoppably(void *unused) {
  sigset_t all;
  memset(&all, -1, sizeof all);
  pthread_sigmask(SIG_BLOCK, &all, NULL);
  for (void *held = (ready++, malloc(3));;) __asm__ volatile("" : "+r"(held));
}

OK(thread_that_cannot_be_stopped) {
  start(spin_unstoppably);
  search(100);
}

OK(cancelled_thread) {
  pthread_t thread = start(pause_for_ever);
  pthread_cancel(thread);
  search(3);
  pthread_join(thread, NULL);
}

#include "scenario.h"
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static sem_t ready;
static char *volatile remembered;

static pthread_t start(void *(*function)(void *), void *argument) {
  pthread_t thread;
  EXPECT(!pthread_create(&thread, NULL, function, argument));
  return thread;
}

static void *join(pthread_t thread) {
  void *result;
  EXPECT(!pthread_join(thread, &result));
  return result;
}

static void *free_batches(void *ends) {
  for (void **batch; read(*(int *)ends, &batch, sizeof batch) > 0; free(batch))
    for (int i = 0; i < 1000; i++) free(batch[i]);
  return sem_post(&ready), NULL;
}

OK(producer_and_consumer_run_in_flat_memory) {
  int ends[2];
  EXPECT(!pipe(ends));
  pthread_t consumer = start(free_batches, ends);
  for (int round = 0, waiting; round < 6000; round++) {
    void **batch = malloc(1000 * sizeof *batch);
    for (int i = 0; i < 1000; i++) batch[i] = malloc(64);
    EXPECT(write(ends[1], &batch, sizeof batch) > 0);
    while (!ioctl(ends[0], FIONREAD, &waiting) && waiting > 100) sched_yield();
  }
  close(ends[1]);
  join(consumer);
  EXPECT(peak_kilobytes() < 100 << 10);
}

static void *report_slot(void *slot) {
  char local[8];
  *(uint32_t *)slot = (uintptr_t)opaque(local) >> 38 & 0x1ffffff;
  sem_post(&ready);
  pthread_exit(NULL);
}

OK(ended_threads_give_their_slots_back) {
  uint32_t slot;
  for (int i = 0; i < 2000; i++) {
    pthread_t thread = start(report_slot, &slot);
    if (i % 2)
      pthread_detach(thread);
    else
      join(thread);
    sem_wait(&ready);
  }
  // Stacks take their slots from the top of the table, where the main thread has the first.
  EXPECT(((uintptr_t)opaque(&slot) >> 38 & 0x1ffffff) - slot < 50000);
}

OK(thread_on_the_programs_own_stack) {
  uint32_t slot;
  pthread_t thread;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, malloc(1 << 18), 1 << 18);
  EXPECT(!pthread_create(&thread, &attributes, report_slot, &slot) && !join(thread));
}

static void note_cleanup(void *text) { remembered = strdup(text); }

static void *block_forever(void *ends) {
  char text[] = "cleaned";
  pthread_cleanup_push(note_cleanup, text);
  sem_post(&ready);
  use(read(*(int *)ends, text, 1));
  pthread_cleanup_pop(0);
  return NULL;
}

OK(cancellation) {
  int ends[2];
  EXPECT(!pipe(ends));
  pthread_t thread = start(block_forever, ends);
  sem_wait(&ready);
  EXPECT(!pthread_cancel(thread) && join(thread) == PTHREAD_CANCELED &&
         !strcmp(remembered, "cleaned"));
}

OK(robust_mutex_of_a_dead_process) {
  pthread_mutex_t *mutex =
      mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_mutex_init(mutex, &attributes);
  if (!fork()) _exit(pthread_mutex_lock(mutex));
  wait(NULL);
  EXPECT(pthread_mutex_trylock(mutex) == EOWNERDEAD);
}

static atomic_int stop;

static void *allocate_until_stopped(void *unused) {
  for (int i = 0; !stop; i++) free(opaque(malloc(i % 2 ? 1 << 20 : 100)));
  return unused;
}

OK(fork_while_others_allocate) {
  pthread_t busy = start(allocate_until_stopped, NULL);
  for (int i = 0, status; i < 50; i++) {
    if (!fork()) _exit(!opaque(malloc(1 << 20)));
    EXPECT(wait(&status) > 0 && status == 0);
  }
  stop = 1;
  join(busy);
}

static void on_timer(union sigval value) { sem_post(value.sival_ptr); }

OK(timer_thread) {
  timer_t timer;
  struct sigevent event = {.sigev_notify = SIGEV_THREAD,
                           .sigev_notify_function = on_timer,
                           .sigev_value.sival_ptr = &ready};
  EXPECT(!timer_create(CLOCK_MONOTONIC, &event, &timer));
  EXPECT(!timer_settime(timer, 0, &(struct itimerspec){.it_value = {0, 1000}}, NULL));
  EXPECT(!sem_wait(&ready) && !timer_delete(timer));
}

static volatile int ticks;

static void on_tick(int number) {
  char text[8];
  ticks += sprintf(text, "%d", number) > 0;
}

OK(signals_interrupt_frames_at_any_point) {
  signal(SIGALRM, on_tick);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
  for (char text[16]; ticks < 1500;) EXPECT(snprintf(text, sizeof text, "%d", 123) == 3);
}

static void *print_float(void *unused) {
  char text[400];
  return EXPECT(sprintf(text, "%Lf", 1e300L) > 300), unused;
}

static void print_in_handler(int number) { print_float(&number); }

OK(small_stacks_have_room_for_the_checks) {
  pthread_t thread;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 4096);
  EXPECT(!pthread_create(&thread, &attributes, print_float, NULL) && !join(thread));
  sigaltstack(&(stack_t){.ss_sp = malloc(SIGSTKSZ), .ss_size = SIGSTKSZ}, NULL);
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = print_in_handler, .sa_flags = SA_ONSTACK},
            NULL);
  raise(SIGUSR1);
}

OK(alternate_stack_is_the_programs_own) {
  stack_t mine = {.ss_sp = malloc(1 << 16), .ss_size = 1 << 16}, seen;
  EXPECT(!sigaltstack(&mine, &seen) && seen.ss_flags == SS_DISABLE);
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_tick, .sa_flags = SA_ONSTACK}, NULL);
  EXPECT(!raise(SIGUSR1) && ticks == 1 && !sigaltstack(NULL, &seen) && seen.ss_sp == mine.ss_sp);
}

static void unprotect(int number, siginfo_t *info, void *context) {
  EXPECT(info->si_addr == remembered + 5 && number == SIGSEGV && context);
  mprotect(remembered, 4096, PROT_READ | PROT_WRITE);
}

OK(programs_own_fault_handler) {
  struct sigaction former;
  remembered = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = unprotect, .sa_flags = SA_SIGINFO},
            &former);
  remembered[5] = 1;
  EXPECT(former.sa_handler == SIG_DFL && remembered[5] == 1);
}

OK(atomics_of_every_size) {
  struct triple {
    long values[3];
  };
  _Atomic struct triple *large = calloc(1, sizeof *large);
  _Atomic __int128 *wide = calloc(1, sizeof *wide);
  _Atomic(char *) *pointer = calloc(1, sizeof *pointer);
  atomic_store(large, ((struct triple){{1, 2, 3}}));
  struct triple loaded = atomic_load(large);
  EXPECT(loaded.values[2] == 3 && atomic_fetch_add(wide, 2) == 0 && *wide == 2);
  EXPECT(atomic_compare_exchange_strong(pointer, &(char *){NULL}, "ab") &&
         atomic_fetch_add(pointer, 1)[1] == 'b');
}

BUG(atomic_add, "heap-buffer-overflow: write of 4 bytes at offset 4 of a 4-byte") {
  atomic_fetch_add(opaque((atomic_int *)malloc(4)) + 1, 1); // <-
}

BUG(atomic_exchange, "heap-buffer-overflow: write of 8 bytes at offset 0 of a 4-byte") {
  atomic_compare_exchange_strong(opaque((atomic_long *)malloc(4)), &(long){0}, 1); // <-
}

static void *remember_and_exit(void *unused) {
  char local[8];
  remembered = local;
  pthread_exit(unused);
}

BUG(stack_of_ended_thread, "stack-use-after-return") {
  join(start(remember_and_exit, NULL));
  *remembered = 1; // <-
}

static void *free_and_tell(void *object) { return free(object), stop = 1, NULL; }

BUG(freed_by_another_thread, "heap-use-after-free") {
  char *shared = malloc(8);
  start(free_and_tell, shared);
  while (!stop) sched_yield();
  shared[0] = 1; // <-
}

BUG(despite_handler_and_mask, "heap-buffer-overflow") {
  sigset_t all;
  signal(SIGSEGV, _exit);
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, NULL);
  opaque((char *)malloc(1))[1] = 1; // <-
}

NOINLINE static void *descend(void *depth) { return opaque((char *)descend((char *)depth + 1)); }

BUG(thread_stack_exhausted, "stack-overflow") { join(start(descend, NULL)); }

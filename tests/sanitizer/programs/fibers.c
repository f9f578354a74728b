// Coroutines: those of <ucontext.h>, and those that switch by hand and announce it.
// environment: CUP_DETECT_LEAKS=1
#include "scenario.h"
#include <fenv.h>
#include <pthread.h>
#include <sanitizer/common_interface_defs.h>
#include <sanitizer/lsan_interface.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <ucontext.h>

#define STACK_SIZE 65536

static ucontext_t home, contexts[3];
static char stacks[3][STACK_SIZE];
static char *escaped;
static int count;

static ucontext_t *prepare(int number, void *stack, size_t size) {
  ucontext_t *context = &contexts[number];
  EXPECT(!getcontext(context));
  context->uc_stack = (stack_t){.ss_sp = stack, .ss_size = size};
  context->uc_link = &home;
  return context;
}

static void create_on(int number, void (*function)(int), void *stack, size_t size) {
  makecontext(prepare(number, stack, size), (void (*)(void))function, 1, number);
}

static void create(int number, void (*function)(int)) {
  create_on(number, function, stacks[number], STACK_SIZE);
}

static void yield(int number) { EXPECT(!swapcontext(&contexts[number], &home)); }

NOINLINE static void resume(int number) {
  char local[8] = "resume";
  use(local);
  EXPECT(!swapcontext(&home, &contexts[number]));
  EXPECT(!strcmp(opaque(local), "resume"));
}

NOINLINE static void descend(int number, int depth) {
  char local[16];
  memset(opaque(local), number + depth % 100, sizeof local);
  yield(number);
  if (depth) descend(number, depth - 1);
  yield(number);
  EXPECT(opaque(local)[15] == number + depth % 100);
}

static void deep(int number) { descend(number, 200), count++; }

OK(interleaved) {
  for (int i = 0; i < 3; i++) create(i, deep);
  for (int turn = 0; turn < 403 + 2 * 50; turn++)
    for (int i = 0; i < 3; i++)
      if (turn >= 50 * i && turn < 403 + 50 * i) resume(i);
  EXPECT(count == 3);
}

static void nine(int a, int b, int c, int d, int e, int f, int g, char *h, int i) {
  EXPECT(a + b + c + d + e + f == 21 && g == 7 && i == 9);
  EXPECT((uintptr_t)__builtin_frame_address(0) % 16 == 0);
  sprintf(h, "%.1f", 0.5);
}

// The stack is smaller than printf's instrumented frames.
OK(arguments_on_a_small_stack) {
  char text[8], *stack = malloc(2048);
  makecontext(prepare(0, stack, 2048), (void (*)(void))nine, 9, 1, 2, 3, 4, 5, 6, 7, text, 9);
  resume(0);
  EXPECT(!strcmp(text, "0.5"));
  free(stack);
}

OK(getcontext_returns_again) {
  char local[8] = "kept";
  getcontext(&home);
  EXPECT(!strcmp(opaque(local), "kept"));
  if (++count < 1000) setcontext(&home);
}

static int is_blocked(void) {
  sigset_t mask;
  sigprocmask(SIG_BLOCK, NULL, &mask);
  return sigismember(&mask, SIGUSR1);
}

static void own_state(int number) {
  fesetround(FE_UPWARD);
  yield(number);
  EXPECT(is_blocked() && fegetround() == FE_UPWARD);
}

OK(mask_and_rounding) {
  create(0, own_state);
  sigaddset(&contexts[0].uc_sigmask, SIGUSR1);
  resume(0);
  EXPECT(!is_blocked() && fegetround() == FE_TONEAREST);
  resume(0);
}

static void nothing(int number) { count++; }

OK(links) {
  create(1, nothing);
  prepare(0, stacks[0], STACK_SIZE)->uc_link = &contexts[1];
  makecontext(&contexts[0], (void (*)(void))nothing, 0);
  resume(0);
  EXPECT(count == 2);
  prepare(0, stacks[0], STACK_SIZE)->uc_link = NULL;
  makecontext(&contexts[0], (void (*)(void))nothing, 0);
  resume(0);
  EXPECT(!"the program should have exited");
}

static void return_by_context(int number, siginfo_t *info, void *context) {
  count++;
  setcontext(context);
}

OK(context_of_a_signal) {
  sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = return_by_context, .sa_flags = SA_SIGINFO},
            NULL);
  raise(SIGUSR1), raise(SIGUSR1);
  EXPECT(count == 2);
}

static void share_local(int number) {
  char local[8] = "local";
  escaped = local;
  yield(number);
  EXPECT(!strcmp(opaque(local), "local"));
}

OK(abandoned) {
  create(1, share_local);
  resume(1);
  for (int i = 0; i < 20000; i++) {
    char *stack = malloc(STACK_SIZE);
    create_on(0, share_local, stack, STACK_SIZE);
    resume(0);
    free(stack);
    create(0, share_local);
    resume(0);
    stack = mmap(NULL, STACK_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    create_on(0, share_local, stack, STACK_SIZE);
    resume(0);
    munmap(stack, STACK_SIZE);
  }
  resume(1);
  EXPECT(peak_kilobytes() < 40000);
}

static void *resume_in_thread(void *unused) { return resume(0), NULL; }

static void run_thread(void *(*function)(void *)) {
  pthread_t thread;
  EXPECT(!pthread_create(&thread, NULL, function, NULL) && !pthread_join(thread, NULL));
}

static void shallow(int number) { descend(number, 9), count++; }

OK(moved_between_threads) {
  create(0, shallow);
  for (int turn = 0; !count; turn++) turn % 3 ? run_thread(resume_in_thread) : resume(0);
}

static void end_thread(int number) { pthread_exit(NULL); }

OK(thread_ends_in_coroutine) {
  for (int i = 0; i < 3; i++) create(0, end_thread), run_thread(resume_in_thread);
  run_interleaved();
}

static jmp_buf outside, inside;

static void jumping(int number) {
  char local[8] = "inside";
  use(local);
  for (;; count++) {
    if (!setjmp(inside)) longjmp(outside, 1);
    EXPECT(!strcmp(opaque(local), "inside"));
  }
}

NOINLINE static void jump_in(int is_first) {
  char local[8] = "outside";
  use(local);
  if (!setjmp(outside)) is_first ? resume(0) : longjmp(inside, 1);
  EXPECT(!strcmp(opaque(local), "outside"));
}

OK(switched_by_longjmp) {
  create(0, jumping);
  for (int i = 0; i < 100; i++) jump_in(!i);
  EXPECT(count == 99);
}

static void hold_object(int number) {
  char *volatile object = malloc(33);
  EXPECT(!__lsan_do_recoverable_leak_check());
  yield(number);
  free(object);
}

NOINLINE static void resume_holding(void) {
  char *volatile object = malloc(44);
  resume(0);
  EXPECT(!__lsan_do_recoverable_leak_check());
  resume(0);
  free(object);
}

OK(suspended_frames_hold_objects) {
  char stack[STACK_SIZE];
  create_on(0, hold_object, stack, sizeof stack);
  resume_holding();
}

BUG(leak_of_abandoned, "memory-leak: no pointer is left to a 33-byte") {
  char *stack = malloc(STACK_SIZE);
  create_on(0, hold_object, stack, STACK_SIZE);
  resume(0);
  free(stack);
  memset(contexts, 0, sizeof contexts);
}

BUG(overflow, "stack-buffer-overflow: write of 1 byte at offset 8 of a 8-byte") {
  create(0, share_local);
  resume(0);
  escaped[opaque(8)] = 1; // <-
}

BUG(after_return, "stack-use-after-") {
  create(0, share_local);
  resume(0), resume(0);
  use(*escaped); // <-
}

BUG(local_of_freed_stack, "stack-use-after-return") {
  char *stack = malloc(STACK_SIZE);
  create_on(0, share_local, stack, STACK_SIZE);
  resume(0);
  free(stack);
  use(*escaped); // <-
}

BUG(resumed_on_freed_stack, "heap-use-after-free") {
  char *stack = malloc(STACK_SIZE);
  create_on(0, share_local, stack, STACK_SIZE);
  resume(0);
  free(stack);
  swapcontext(&home, &contexts[0]); // <-
}

BUG(resumed_after_its_end, "abort: a jump to a context") {
  create(0, share_local);
  resume(0), resume(0), resume(0);
}

BUG(stack_smaller_than_said, "heap-buffer-overflow: write of 65536 bytes") {
  create_on(0, nothing, malloc(4096), STACK_SIZE);
}

NOINLINE static void endless(int number) { endless(opaque(number)), use(number); }

BUG(stack_runs_out, "stack-overflow") {
  create_on(0, endless, malloc(STACK_SIZE), STACK_SIZE);
  resume(0);
}

// This pushes the registers that a call keeps, and pops those of the other stack.
void switch_stacks(void **from, void *to);
__asm__(".text\nswitch_stacks:\n"
        ".irp register, rbp, rbx, r12, r13, r14, r15\npushq %\\register\n.endr\n"
        "movq %rsp, (%rdi)\nmovq %rsi, %rsp\n"
        ".irp register, r15, r14, r13, r12, rbx, rbp\npopq %\\register\n.endr\nret");

static struct by_hand {
  void *pointer;
  const void *bottom;
  size_t size;
} sides[2];
static int uses_ucontext, uses_helper;

NOINLINE static void arrive(int side, void *fake_stack) {
  const void *bottom;
  size_t size;
  __sanitizer_finish_switch_fiber(fake_stack, &bottom, &size);
  EXPECT(side || (bottom == sides[1].bottom && size == sides[1].size));
  sides[!side].bottom = bottom, sides[!side].size = size;
}

NOINLINE static void switch_in_helper(int side) {
  char local[8] = "helper";
  use(local);
  switch_stacks(&sides[side].pointer, sides[!side].pointer);
  EXPECT(!strcmp(opaque(local), "helper"));
}

NOINLINE static void jump_in_place(void) {
  jmp_buf place;
  if (!setjmp(place)) longjmp(place, 1);
}

NOINLINE static void leave(int side, int for_good) {
  void *fake_stack = NULL;
  __sanitizer_start_switch_fiber(for_good ? NULL : &fake_stack, sides[!side].bottom,
                                 sides[!side].size);
  if (uses_ucontext) jump_in_place();
  if (uses_ucontext)
    swapcontext(side ? &contexts[0] : &home, side ? &home : &contexts[0]);
  else if (uses_helper)
    switch_in_helper(side);
  else
    switch_stacks(&sides[side].pointer, sides[!side].pointer);
  if (uses_helper)
    __sanitizer_finish_switch_fiber(fake_stack, NULL, NULL);
  else
    arrive(side, fake_stack);
}

NOINLINE static void nest(int side, int depth) {
  char local[8] = "nested";
  escaped = local;
  leave(side, 0);
  if (depth) nest(side, depth - 1);
  EXPECT(!strcmp(opaque(local), "nested"));
}

static void announced_entry(int unused) {
  char *volatile object = malloc(8);
  __sanitizer_finish_switch_fiber(NULL, &sides[0].bottom, &sides[0].size);
  nest(1, 5), nest(1, 5);
  free(object);
  leave(1, 1);
}

static void switch_announced(void) {
  void **stack = calloc(STACK_SIZE, 1), **top = stack + STACK_SIZE / sizeof *stack - 8;
  top[6] = announced_entry;
  sides[1] = (struct by_hand){top, stack, STACK_SIZE};
  if (uses_ucontext) create_on(0, announced_entry, stack, STACK_SIZE);
  nest(0, 2), nest(0, 0);
  EXPECT(!__lsan_do_recoverable_leak_check());
  nest(0, 8);
  free(stack);
}

OK(announced) { switch_announced(), switch_announced(); }
OK(announced_through_helper) { uses_helper = 1, switch_announced(); }
OK(announced_ucontext) { uses_ucontext = 1, switch_announced(), switch_announced(); }

BUG(announced_after_return, "stack-use-after-") {
  switch_announced();
  use(*escaped); // <-
}

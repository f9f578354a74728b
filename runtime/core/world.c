// A thread writes its pause and then reads `stopped`; the stopper writes `stopped` and then reads
// the pauses. So each thread is either seen to be paused, or sees the stop before its next system
// call.
#include "core/world.h"
#include "core/tracking.h"
#include "kernel/syscall.h"
#include "x86_64/context.h"
#include <time.h>

#define LOAD(place) __atomic_load_n(&(place), __ATOMIC_SEQ_CST)
#define STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_SEQ_CST)

// The stopper gives up after this many naps, which take a quarter of a second or more.
#define MOST_NAPS 2500
#define NAP_NANOSECONDS 50000

enum { FUTEX_WAIT_PRIVATE = 128, FUTEX_WAKE_PRIVATE = 129 };

// The second build has no such function.
__attribute__((weak)) extern const char __start_cup_unstoppable[], __stop_cup_unstoppable[];
void __restore_rt(void);

struct thread_record *__cup_thread_records;
int __cup_world_lock;
static int stopped;
static signal_handler *handlers[_NSIG];

static void begin_pause(struct thread_record *self, struct pause pause) {
  self->pause.interrupted = pause.interrupted;
  self->pause.cancel = pause.cancel;
  STORE(self->pause.frame, pause.frame);
  while (LOAD(stopped)) RAW(SYS_futex, &stopped, FUTEX_WAIT_PRIVATE, 1);
}

// Returns once the thread may run the program's code. Until then it is paused as `pause` says.
static void end_pause(struct thread_record *self, struct pause pause) {
  for (STORE(self->pause.frame, 0); LOAD(stopped); STORE(self->pause.frame, 0))
    begin_pause(self, pause);
}

#define HERE ((uint64_t)__builtin_frame_address(0))

// The caller must have saved all its registers on the stack.
static __attribute__((noinline)) long pause_for(const struct call *call, const long *a) {
  struct thread_record *self = record_of(this_thread());
  begin_pause(self, (struct pause){HERE, 0, (void *)stripped((uint64_t)call->cancel)});
  long result = make_call(call, a);
  end_pause(self, (struct pause){HERE, 0, NULL});
  return result;
}

// Returns whether the call may change which memory can be read, or makes a process.
static int disturbs_search(long number) {
  return number == SYS_mprotect || number == SYS_pkey_mprotect || number == SYS_madvise ||
         number == SYS_fork || number == SYS_clone;
}

long __cup_perform_paused(const struct call *call, const long *a) {
  // A vfork child shares its parent's record, and the parent cannot be stopped until it is gone.
  if (THREAD->borrowed || disturbs_search(call->number)) return make_call(call, a);
  __builtin_unwind_init();
  return pause_for(call, a);
}

// Waits while the world is stopped, and then runs `handler`, if there is one.
static void wait_and_handle(signal_handler *handler, int number, siginfo_t *info, void *context) {
  struct thread_record *self = record_of(this_thread());
  struct pause former = self->pause;
  const char *pc = (const char *)saved_register(context, PROGRAM_COUNTER);
  int unstoppable = pc >= __start_cup_unstoppable && pc < __stop_cup_unstoppable;
  if (!unstoppable && !self->unstoppable)
    end_pause(self, (struct pause){HERE, saved_register(context, STACK_POINTER), NULL});
  if (handler) run_handler(handler, number, info, context);
  if (former.frame) begin_pause(self, former);
}

static void on_stop_signal(int number, siginfo_t *info, void *context) {
  struct thread_record *self = record_of(this_thread());
  self->unresponsive = 0;
  STORE(self->signalled, 0);
  wait_and_handle(NULL, number, info, context);
}

static void relay(int number, siginfo_t *info, void *context) {
  wait_and_handle(handlers[number], number, info, context);
}

long __cup_relayed_sigaction(int number, const struct kernel_action *action,
                             struct kernel_action *former, long mask_size) {
  if (number <= 0 || number >= _NSIG) return __cup_sigaction(number, action, former, mask_size);
  // musl's timer_create would reset our handler.
  if (number == STOP_SIGNAL) action = NULL;
  signal_handler *previous = handlers[number];
  struct kernel_action relayed;
  if (action && (uintptr_t)action->handler > (uintptr_t)SIG_IGN && !THREAD->borrowed) {
    handlers[number] = action->handler;
    relayed = *action;
    relayed.handler = relay;
    action = &relayed;
  }
  long result = __cup_sigaction(number, action, former, mask_size);
  if (!failed(result) && former && former->handler == relay) former->handler = previous;
  return result;
}

static int is_stopped(struct thread_record *record) {
  struct pause *copy = &record->stopped_at;
  copy->frame = LOAD(record->pause.frame);
  copy->interrupted = LOAD(record->pause.interrupted);
  copy->cancel = LOAD(record->pause.cancel);
  return copy->frame && !(copy->cancel && *copy->cancel);
}

// Signals the threads that still run, and returns their number; or -1 if one is known not to stop.
static int signal_running_threads(int is_last_try) {
  int running = 0;
  FOR_EACH_THREAD(record) {
    int id = LOAD(record->id);
    if (&record->thread == this_thread() || id == THREAD_UNUSED || id == THREAD_LOST) continue;
    if (id != THREAD_STARTING && is_stopped(record)) continue;
    running++;
    if (id == THREAD_STARTING) continue;
    if (record->unresponsive) return -1;
    record->unresponsive = is_last_try && LOAD(record->signalled);
    if (!__atomic_exchange_n(&record->signalled, 1, __ATOMIC_SEQ_CST))
      RAW(SYS_tgkill, RAW(SYS_getpid), id, STOP_SIGNAL);
  }
  return running;
}

int __cup_stop_world(void) {
  if (!__cup_threaded) return 1;
  struct kernel_action action = {on_stop_signal, SA_SIGINFO | SA_ONSTACK | SA_RESTART | SA_RESTORER,
                                 __restore_rt, ALL_SIGNALS};
  RAW(SYS_rt_sigaction, STOP_SIGNAL, &action, 0, sizeof action.mask);
  STORE(stopped, 1);
  // The last thread to stop may first have started or cancelled another, so two passes must agree.
  for (int naps = 0, quiet_passes = 0; naps <= MOST_NAPS;) {
    int running = signal_running_threads(naps == MOST_NAPS);
    if (running < 0) break;
    quiet_passes = running ? 0 : quiet_passes + 1;
    if (quiet_passes == 2) return 1;
    if (!running) continue;
    struct timespec nap = {0, NAP_NANOSECONDS};
    RAW(SYS_nanosleep, &nap);
    naps++;
  }
  __cup_resume_world();
  return 0;
}

void __cup_resume_world(void) {
  if (!__cup_threaded) return;
  STORE(stopped, 0);
  RAW(SYS_futex, &stopped, FUTEX_WAKE_PRIVATE, INT32_MAX);
}

void __cup_reset_world_after_fork(void) {
  stopped = __cup_world_lock = 0;
  FOR_EACH_THREAD(record) {
    record->signalled = record->unresponsive = 0;
    if (record->id != THREAD_UNUSED) record->id = THREAD_LOST;
  }
  record_of(this_thread())->id = RAW(SYS_gettid);
}

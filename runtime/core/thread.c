// When a thread ends, its record is kept with its caches, and the next new thread reuses it.
#include "core/thread.h"
#include "core/stack.h"
#include "fault/signals.h"

int __cup_threaded, __cup_thread_count;

static int idle_lock;
static struct cup_thread *idle;

struct cup_thread *__cup_new_thread(void) {
  if (__sync_fetch_and_add(&__cup_thread_count, 1)) __cup_threaded = 1;
  __cup_lock(&idle_lock);
  struct cup_thread *thread = idle;
  if (thread) idle = thread->next_idle;
  __cup_unlock(&idle_lock);
  if (thread) return thread;

  char *memory = __cup_reserve(PAGE + SIGNAL_STACK_SIZE + sizeof *thread);
  RAW(SYS_mprotect, memory, PAGE, PROT_NONE);
  thread = (struct cup_thread *)(memory + PAGE + SIGNAL_STACK_SIZE);
  thread->self = thread;
  thread->signal_stack = memory + PAGE;
  __cup_new_stack(thread);
  return thread;
}

void __cup_discard_thread(struct cup_thread *thread) {
  __cup_lock(&idle_lock);
  thread->next_idle = idle;
  idle = thread;
  __cup_unlock(&idle_lock);
  __sync_fetch_and_sub(&__cup_thread_count, 1);
}

void __cup_begin_thread(struct cup_thread *thread, uint64_t stack_end) {
  set_thread_base(thread);
  thread->stack_end = stack_end;
  __cup_use_own_signal_stack();
}

void __cup_end_thread(void) {
  struct cup_thread *thread = this_thread();
  if (thread->borrowed) return;
  __cup_set_signal_mask(ALL_SIGNALS);
  release_stack(thread->stack_bottom);
  __cup_end_thread_locals(thread);
  __cup_discard_thread(thread);
}

void __cup_after_fork(void) {
  THREAD->borrowed = 0;
  __cup_thread_count = 1;
  // Another thread may have been changing the list.
  if (idle_lock) idle = NULL;
  idle_lock = 0;
}

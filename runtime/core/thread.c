// When a thread ends, its record is kept with its caches, and the next new thread reuses it.
#include "core/thread.h"
#include "core/stack.h"
#include "core/world.h"
#include "fault/signals.h"

int __cup_threaded, __cup_thread_count;

static int idle_lock;
static struct cup_thread *idle;

static struct cup_thread *take_record(void) {
  __cup_lock(&idle_lock);
  struct cup_thread *thread = idle;
  if (thread) idle = thread->next_idle;
  __cup_unlock(&idle_lock);
  if (thread) return thread;

  char *memory = __cup_reserve(PAGE + SIGNAL_STACK_SIZE + sizeof(struct thread_record));
  RAW(SYS_mprotect, memory, PAGE, PROT_NONE);
  thread = (struct cup_thread *)(memory + PAGE + SIGNAL_STACK_SIZE);
  thread->self = thread;
  thread->signal_stack = memory + PAGE;
  __cup_new_stack(thread);
  struct thread_record *record = record_of(thread);
  do record->next = __cup_thread_records;
  while (!__sync_bool_compare_and_swap(&__cup_thread_records, record->next, record));
  return thread;
}

struct cup_thread *__cup_new_thread(void) {
  if (__sync_fetch_and_add(&__cup_thread_count, 1)) __cup_threaded = 1;
  struct thread_record *record = record_of(take_record());
  record->pause = (struct pause){0};
  record->signalled = record->unresponsive = record->leak_checks_disabled = 0;
  __atomic_store_n(&record->id, THREAD_STARTING, __ATOMIC_SEQ_CST);
  return &record->thread;
}

void __cup_discard_thread(struct cup_thread *thread) {
  __atomic_store_n(&record_of(thread)->id, THREAD_UNUSED, __ATOMIC_SEQ_CST);
  __cup_lock(&idle_lock);
  thread->next_idle = idle;
  idle = thread;
  __cup_unlock(&idle_lock);
  __sync_fetch_and_sub(&__cup_thread_count, 1);
}

void __cup_begin_thread(struct cup_thread *thread, uint64_t stack_end) {
  set_thread_base(thread);
  thread->stack_end = stack_end;
  __cup_begin_thread_fibers();
  __cup_use_own_signal_stack();
  __atomic_store_n(&record_of(thread)->id, RAW(SYS_gettid), __ATOMIC_SEQ_CST);
}

void __cup_end_thread(void) {
  struct cup_thread *thread = this_thread();
  if (thread->borrowed) return;
  __cup_set_signal_mask(ALL_SIGNALS);
  __cup_end_thread_fibers();
  release_stack(thread->stack_bottom);
  __cup_end_thread_locals(thread);
  __cup_discard_thread(thread);
}

void __cup_after_fork(void) {
  THREAD->borrowed = 0;
  __cup_thread_count = 1;
  __cup_reset_world_after_fork();
  // Another thread may have been changing the list.
  if (idle_lock) idle = NULL;
  idle_lock = 0;
}

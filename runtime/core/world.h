// Stopping the world: holding every other thread still while the leak search reads their memory.
//
// A thread that is in a system call counts as stopped, and waits when the call returns, so it sees
// no EINTR and no short read. Only a thread that is running gets a signal.
#pragma once
#include "core/fibers.h"
#include "core/thread.h"
#include "fault/signals.h"

// musl keeps this signal for itself, and leaves it out of the sets that sigfillset makes.
#define STOP_SIGNAL 32

// Where a thread that runs none of the program's code has its registers and its live frames.
struct pause {
  uint64_t frame;       // all of them lie above this address; 0 while the thread runs
  uint64_t interrupted; // in a signal handler, the stack pointer of the interrupted code; else 0
  // Once this flag of musl's is set, the thread may leave its system call without returning.
  const volatile int *cancel;
};

// Values of `id`, besides the kernel's thread IDs. A lost thread is one that a fork left behind.
enum { THREAD_UNUSED = 0, THREAD_STARTING = -1, THREAD_LOST = -2 };

// A thread's whole record. Code that is inlined into the program knows only its first part.
struct thread_record {
  struct cup_thread thread;
  struct thread_record *next;
  int id;
  struct pause pause;
  struct pause stopped_at; // the copy of `pause` that holds while the world is stopped
  int signalled, unresponsive;
  volatile int unstoppable;   // set while an UNSTOPPABLE function calls others
  unsigned described_modules; // whose thread-locals have capabilities in this thread
  int leak_checks_disabled;   // how deep the thread is in calls of __lsan_disable
  struct thread_fibers fibers;
};

// Every record that was ever made. The list only grows, so it is read without a lock.
extern struct thread_record *__cup_thread_records;
#define FOR_EACH_THREAD(record)                                                                    \
  for (struct thread_record *record = __atomic_load_n(&__cup_thread_records, __ATOMIC_ACQUIRE);    \
       record; record = record->next)

static inline struct thread_record *record_of(struct cup_thread *thread) {
  return (struct thread_record *)thread;
}

// No thread is stopped inside a function with this attribute, where an object may be half made.
#define UNSTOPPABLE __attribute__((section("cup_unstoppable")))

// The holder of this lock alone may stop the world, and must have blocked all signals.
extern int __cup_world_lock;
// Returns 0, with the world running, if some thread cannot be stopped.
int __cup_stop_world(void);
void __cup_resume_world(void);
void __cup_reset_world_after_fork(void);

// Makes a system call, with the plain arguments `a`, while other threads may stop the world.
struct call;
long __cup_perform_paused(const struct call *call, const long *a);

// In place of rt_sigaction. It makes the program's handlers wait while the world is stopped.
long __cup_relayed_sigaction(int number, const struct kernel_action *action,
                             struct kernel_action *former, long mask_size);

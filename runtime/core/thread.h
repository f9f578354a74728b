// Each thread's share of the runtime. It does not use libc's thread-local storage, so it works
// before libc has set that up, and in threads that have none.
#pragma once
#include "core/table.h"
#include "x86_64/thread.h"

// Dead entries, oldest first, linked through the low half of `delta`.
struct slot_queue {
  struct cup_entry *head, *tail;
  size_t count;
};

#define SMALL_CLASSES 57
struct bin {
  void *free; // linked through each block's first word
  size_t count;
  char *unused, *unused_end;
};

struct cup_thread {
  struct cup_thread *self;
  struct cup_entry *stack_top; // the newest stack capability
  uint64_t stack_slow_mask; // taking an entry with none of these address bits leaves the fast path
  struct cup_entry *stack_bottom;

  struct slot_queue free_slots, resting_slots;
  struct cup_entry *fresh_slot;
  uint64_t allocations, frees;
  struct bin bins[SMALL_CLASSES];

  int borrowed;       // by a vfork child, while its parent waits
  uint64_t stack_end; // above every frame
  char *signal_stack;
  uint64_t program_signal_stack, program_signal_stack_size; // as given to sigaltstack
  uint64_t *thread_locals;
  size_t thread_local_count;
  uint64_t *exec_vectors;
  size_t exec_vectors_size;
  struct step step;
  struct cup_thread *next_idle;
};

#define THREAD ((struct cup_thread THREAD_RELATIVE *)0)
#define SIGNAL_STACK_SIZE (512UL << 10)

static inline struct cup_thread *this_thread(void) { return THREAD->self; }

// This is set when a second thread starts, and is never cleared.
extern int __cup_threaded;
extern int __cup_thread_count;

struct cup_thread *__cup_new_thread(void);
void __cup_discard_thread(struct cup_thread *thread);
// A thread calls the first of these when it starts, and the second when it ends.
void __cup_begin_thread(struct cup_thread *thread, uint64_t stack_end);
void __cup_end_thread(void);
void __cup_after_fork(void);

void __cup_begin_thread_locals(void);
void __cup_end_thread_locals(struct cup_thread *thread);

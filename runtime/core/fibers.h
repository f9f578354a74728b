// A fiber is a stack with its own chain of stack capabilities (core/stack.h), so that frames on
// different stacks may end in any order. Each thread starts on a fiber of its own. makecontext and
// the sanitizers' fiber functions make others, which may move from thread to thread.
#pragma once
#include "core/thread.h"

enum fiber_index { BY_ADDRESS, BY_SLOT, FIBER_INDEXES };

struct fiber {
  struct cup_entry *bottom, *top; // `top` holds while the fiber is suspended
  // The stack as the program gave it, and the real address of its end.
  uint64_t memory, size, given_end;
  // Where the frames are. A thread's own stack begins at 0.
  uint64_t begin, end;
  uint64_t live_from; // while the fiber is suspended, no live frame lies below this
  uint64_t serial;    // changes when the fiber ends, since its record is then reused
  int is_thread_stack, is_in_use, is_running;
  int is_announced;  // by the sanitizers' fiber functions; the program switches to it by hand
  int is_superseded; // another fiber was started on the same memory, and this one has not run since
  uint64_t mapping, mapping_size; // a stack of ours, which stays with the record
  struct {
    struct fiber *next, **previous;
  } links[FIBER_INDEXES];
  struct fiber *next_idle, *next_record;
};

// A thread's share of all this.
struct thread_fibers {
  struct fiber own, *current;
  struct fiber *ended; // the thread may still be on its stack, so it cannot be reused yet
  // These are set from the start of an announced switch to its finish.
  struct fiber *from, *to;
  int leaves_for_good;
};

// Where a jmp_buf or a ucontext_t resumes.
struct stack_place {
  struct fiber *fiber;
  struct cup_entry *mark;
  uint64_t serial, memory;
};

void __cup_save_place(struct stack_place *place);
// Makes the place's fiber the current one, and releases the frames that are newer than the place.
void __cup_resume_place(const struct stack_place *place);

// Makes a fiber for the stack at `memory` the current one, and returns the end of its real stack.
uint64_t __cup_start_fiber(uint64_t memory, uint64_t size);
// Ends the current fiber. The caller must then leave its stack.
void __cup_end_fiber(void);

// A switch that the program makes by hand. The second returns the fiber that was left.
void __cup_start_switch(uint64_t memory, uint64_t size, int leaves_for_good);
const struct fiber *__cup_finish_switch(uint64_t stack_pointer);
// During such a switch, makes the fiber on whose stack the caller runs the current one.
void __cup_settle_switch(void);

// This flag marks the entry of a heap object that has been a fiber's stack.
#define FLAG_FIBER_STACK 16
// Ends the suspended fibers in such an object, which is about to be freed.
void __cup_end_fibers_in(uint64_t object);

// Releases the objects above `mark` that lie below the stack pointer.
void __cup_release_below(struct cup_entry *mark, uint64_t stack_pointer, enum cup_death death);
// Returns the first entry of a new chunk for a chain.
struct cup_entry *__cup_new_stack_chunk(struct cup_entry *below);

// With history, every capability takes the slow path.
static inline uint64_t usual_slow_mask(void) { return STATE->former ? 0 : PAGE - 1; }

void __cup_begin_thread_fibers(void);
void __cup_end_thread_fibers(void);

// Every record but the threads' own. The list only grows, so it is read without a lock.
extern struct fiber *__cup_fiber_records;
extern int __cup_fiber_lock;

// The rest is shared by fibers.c, which switches, and fiber_records.c, which keeps the records.

struct fiber *__cup_new_fiber(uint64_t memory, uint64_t size, int is_announced);
// Returns the newest fiber on the stack that ends at this real address, or null.
struct fiber *__cup_find_fiber(uint64_t end);
// Ends a fiber whose stack the calling thread has just left, or is about to leave.
void __cup_retire_fiber(struct fiber *fiber, struct thread_fibers *fibers);
void __cup_revive_fiber(struct fiber *fiber);
int __cup_has_lost_stack(const struct fiber *fiber);

// Switches a thread from one fiber's chain of stack capabilities to another's.
#include "core/check.h"
#include "core/stack.h"
#include "core/tracking.h"
#include "core/world.h"
#include <stdlib.h>

#define HERE ((uint64_t)__builtin_frame_address(0))
// A switch by hand may save registers this far below the frame that announces it.
#define SWITCH_FRAME_SIZE 4096
// This is the size that a thread's own stack is said to have.
#define USUAL_STACK_SIZE (8UL << 20)

void __cup_explain_abort(const char *message);

static struct thread_fibers *these_fibers(void) { return &record_of(this_thread())->fibers; }

// The leak search may stop the thread at any point here, and must still find both stacks.
static void enter(struct thread_fibers *fibers, struct fiber *fiber, uint64_t live_from) {
  struct fiber *left = fibers->current;
  if (left != fiber) {
    if (left->is_in_use) left->top = THREAD->stack_top;
    left->live_from = live_from;
    __atomic_store_n(&left->is_running, 0, __ATOMIC_RELEASE);
    if (fiber->is_superseded) __cup_revive_fiber(fiber);
    fibers->current = fiber;
    THREAD->stack_top = fiber->top;
    THREAD->stack_end = fiber->end;
    __atomic_store_n(&fiber->is_running, 1, __ATOMIC_RELEASE);
  }
  THREAD->stack_bottom = fiber->bottom;
}

// Between the start of an announced switch and its finish, code runs first on one stack and then on
// the other, and a frame may return with a mark from the other chain. Releasing stops at the
// bottom, so the bottom is raised to the top until the switch has finished.
static void enter_during_switch(struct thread_fibers *fibers, struct fiber *fiber) {
  enter(fibers, fiber, HERE - SWITCH_FRAME_SIZE);
  THREAD->stack_bottom = THREAD->stack_top;
}

void __cup_settle_switch(void) {
  struct thread_fibers *fibers = these_fibers();
  struct fiber *inner = fibers->to, *outer = fibers->from;
  if (HERE - (uint64_t)THREAD->signal_stack < SIGNAL_STACK_SIZE) return;
  // One stack may be an array in a frame of the other.
  if (inner->end - inner->begin > outer->end - outer->begin)
    inner = fibers->from, outer = fibers->to;
  enter_during_switch(fibers, HERE >= inner->begin && HERE < inner->end ? inner : outer);
}

void __cup_save_place(struct stack_place *place) {
  struct thread_fibers *fibers = these_fibers();
  if (UNLIKELY(fibers->to)) __cup_settle_switch();
  struct fiber *fiber = fibers->current;
  *place = (struct stack_place){fiber, THREAD->stack_top, fiber->serial, fiber->memory};
}

// A program may announce a switch and then make it with swapcontext or longjmp, which know better.
static void jump_to(struct thread_fibers *fibers, struct fiber *fiber) {
  if (fibers->to) {
    __cup_settle_switch();
    fibers->to = fiber;
  }
  enter(fibers, fiber, HERE);
}

void __cup_resume_place(const struct stack_place *place) {
  clear_passed_shadows();
  struct thread_fibers *fibers = these_fibers();
  if (UNLIKELY(fibers->to)) {
    __cup_settle_switch();
    // A jump within one stack is not the announced switch, whose finish will release its frames.
    if (place->fiber == fibers->current && place->serial == place->fiber->serial) return;
  }
  if (UNLIKELY(place->fiber != fibers->current || fibers->to)) {
    if (cup_is_enriched(place->memory) && !names_live_object(place->memory))
      __cup_violation(place->memory, place->memory, sizeof(void *), CUP_READ, 0, 0);
    if (!place->fiber || place->serial != place->fiber->serial) {
      __cup_explain_abort("a jump to a context that was never saved, or whose coroutine has ended");
      abort();
    }
    jump_to(fibers, place->fiber);
  }
  release_stack(place->mark);
}

uint64_t __cup_start_fiber(uint64_t memory, uint64_t size) {
  clear_passed_shadows();
  struct fiber *fiber = __cup_new_fiber(memory, size, 0);
  jump_to(these_fibers(), fiber);
  return fiber->end;
}

void __cup_end_fiber(void) {
  struct thread_fibers *fibers = these_fibers();
  if (fibers->to) __cup_settle_switch();
  struct fiber *fiber = fibers->current;
  if (fiber->is_thread_stack) return;
  fiber->top = THREAD->stack_top;
  __cup_retire_fiber(fiber, fibers);
  THREAD->stack_top = THREAD->stack_bottom = fiber->bottom;
}

// A program may learn the bounds of a thread's stack from libc, whose end lies a little above ours.
static int holds_end_of(const struct fiber *own, uint64_t begin, uint64_t size) {
  return own->is_in_use && own->end - 1 - begin < size;
}

static struct fiber *fiber_for(struct thread_fibers *fibers, uint64_t memory, uint64_t size) {
  uint64_t begin = stripped(memory);
  if (!memory || !size || holds_end_of(&fibers->own, begin, size)) return &fibers->own;
  struct fiber *fiber = __cup_find_fiber(begin + size);
  if (fiber) return fiber;
  FOR_EACH_THREAD(record) {
    if (holds_end_of(&record->fibers.own, begin, size)) return &record->fibers.own;
  }
  return __cup_new_fiber(memory, size, 1);
}

// The chain changes at the start, because a function on the new stack takes its mark before it can
// call the finish. Until then every new capability takes the slow path, which looks at the stack.
void __cup_start_switch(uint64_t memory, uint64_t size, int leaves_for_good) {
  struct thread_fibers *fibers = these_fibers();
  if (fibers->to) __cup_settle_switch();
  struct fiber *target = fiber_for(fibers, memory, size);
  fibers->from = fibers->current;
  fibers->to = target;
  fibers->leaves_for_good = leaves_for_good;
  THREAD->stack_slow_mask = 0;
  enter_during_switch(fibers, target);
}

static void close_switch(struct thread_fibers *fibers) {
  fibers->from = fibers->to = NULL;
  THREAD->stack_bottom = fibers->current->bottom;
  THREAD->stack_slow_mask = usual_slow_mask();
}

const struct fiber *__cup_finish_switch(uint64_t stack_pointer) {
  struct thread_fibers *fibers = these_fibers();
  if (!fibers->to) return fibers->current;
  __cup_settle_switch();
  struct fiber *left = fibers->from;
  close_switch(fibers);
  // The frames that returned during the switch could not release their objects.
  if (stack_pointer >= fibers->current->begin && stack_pointer < fibers->current->end)
    __cup_release_below(NULL, stack_pointer, CUP_RETURNED);
  if (fibers->leaves_for_good && left != fibers->current && !left->is_thread_stack)
    __cup_retire_fiber(left, fibers);
  return left;
}

void __cup_begin_thread_fibers(void) {
  struct thread_fibers *fibers = these_fibers();
  uint64_t end = THREAD->stack_end, size = end > USUAL_STACK_SIZE ? USUAL_STACK_SIZE : end - PAGE;
  fibers->own = (struct fiber){.bottom = THREAD->stack_bottom,
                               .memory = end - size,
                               .size = size,
                               .end = end,
                               .is_thread_stack = 1,
                               .is_in_use = 1,
                               .is_running = 1};
  fibers->current = &fibers->own;
}

// A thread may end in a coroutine.
void __cup_end_thread_fibers(void) {
  struct thread_fibers *fibers = these_fibers();
  __cup_end_fiber();
  enter(fibers, &fibers->own, HERE);
  close_switch(fibers);
  fibers->own.is_in_use = 0;
}

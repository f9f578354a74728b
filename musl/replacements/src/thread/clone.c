#include "core/check.h"
#include "core/stack.h"
#include "core/tracking.h"
#include "kernel/filters.h"
#include <errno.h>
#include <sched.h>

// This record lies at the top of the child's stack.
struct launch {
  int (*function)(void *);
  void *argument;
  struct cup_thread *thread; // null unless the child runs beside its parent, in the same memory
  uint64_t signal_mask;
  int flags;
};

_Noreturn void __cup_launch(const struct launch *launch) {
  if (launch->thread) {
    __cup_begin_thread(launch->thread, (uint64_t)launch);
    if (launch->flags & CLONE_SETTLS) __cup_begin_thread_locals();
  } else if (!(launch->flags & CLONE_VM)) {
    __cup_after_fork();
  }
  __cup_set_signal_mask(launch->signal_mask);
  int status = launch->function(launch->argument);
  __cup_end_thread();
  for (;;) RAW(SYS_exit, status);
}

static long start_child(struct launch *launch, void *parent_id, void *thread_pointer,
                        void *child_id) {
  register uint64_t r10 __asm__("r10") = stripped((uint64_t)child_id);
  register uint64_t r8 __asm__("r8") = stripped((uint64_t)thread_pointer);
  long result = SYS_clone;
  __asm__ volatile("syscall\n"
                   "testq %%rax, %%rax\n"
                   "jnz 1f\n"
                   "xorl %%ebp, %%ebp\n"
                   "movq %%rsp, %%rdi\n"
                   "call __cup_launch\n"
                   "1:"
                   : "+a"(result)
                   : "D"((unsigned long)(unsigned)launch->flags), "S"(launch), "d"(parent_id),
                     "r"(r10), "r"(r8)
                   : "rcx", "r11", "memory");
  return result;
}

int __clone(int (*function)(void *), void *stack, int flags, void *argument, void *parent_id,
            void *thread_pointer, void *child_id) {
  if (!function || !stack) return -EINVAL;
  __cup_before_clone(flags);
  if (flags & (CLONE_PARENT_SETTID | CLONE_PIDFD)) mark_written(parent_id, sizeof(int));
  if (flags & (CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID)) mark_written(child_id, sizeof(int));
  uint64_t top =
      (uint64_t)checked((char *)stack - sizeof(struct launch), sizeof(struct launch), CUP_WRITE);
  struct launch *launch = (struct launch *)(top & -16);
  int borrows = flags & CLONE_VM && flags & CLONE_VFORK;
  struct cup_entry *mark = THREAD->stack_top;
  // No handler may run in the child while %gs is still its parent's.
  uint64_t mask = __cup_set_signal_mask(ALL_SIGNALS);
  struct cup_thread *thread = flags & CLONE_VM && !borrows ? __cup_new_thread() : NULL;
  *launch = (struct launch){function, argument, thread, mask, flags};

  THREAD->borrowed += borrows;
  long result =
      start_child(launch, (void *)stripped((uint64_t)parent_id), thread_pointer, child_id);
  THREAD->borrowed -= borrows;
  release_stack(mark);
  if (failed(result) && thread) __cup_discard_thread(thread);
  __cup_set_signal_mask(mask);
  return result;
}

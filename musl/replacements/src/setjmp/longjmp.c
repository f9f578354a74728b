#include "jump.h"

_Noreturn void longjmp(void *buffer, int value) {
  const struct jump *jump = checked(buffer, sizeof *jump, CUP_READ);
  __cup_resume_place(&jump->place);
  if (jump->has_signal_mask) __cup_set_signal_mask(jump->signal_mask);
  __asm__ volatile("movq 0(%0), %%rbx\n"
                   "movq 8(%0), %%rbp\n"
                   "movq 16(%0), %%r12\n"
                   "movq 24(%0), %%r13\n"
                   "movq 32(%0), %%r14\n"
                   "movq 40(%0), %%r15\n"
                   "movq 56(%0), %%rcx\n"
                   "movq 48(%0), %%rsp\n"
                   "jmp *%%rcx"
                   :
                   : "D"(jump), "a"(value ? value : 1)
                   : "memory");
  __builtin_unreachable();
}

_Noreturn void _longjmp(void *, int) __attribute__((alias("longjmp")));

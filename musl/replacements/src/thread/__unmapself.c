#include "core/thread.h"
#include "kernel/mappings.h"

// The end of a detached thread. Nothing may touch the stack between the two system calls.
_Noreturn void __unmapself(void *stack, size_t size) {
  __cup_forget_mapping((uint64_t)stack, size);
  __cup_end_thread();
  __asm__ volatile("syscall\n"
                   "movl %0, %%eax\n"
                   "xorl %%edi, %%edi\n"
                   "syscall"
                   :
                   : "i"(SYS_exit), "a"(SYS_munmap), "D"(stack), "S"(size));
  __builtin_unreachable();
}

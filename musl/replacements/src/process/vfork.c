#include "core/thread.h"

// The child returns first and reuses the stack, so the return address waits in a register.
__attribute__((naked)) int vfork(void) {
  __asm__("pushq %%rax\n"
          "xorl %%edi, %%edi\n"
          "call __cup_before_clone\n"
          "popq %%rax\n"
          "popq %%rsi\n"
          "incl %%gs:%c0\n"
          "movl %1, %%eax\n"
          "syscall\n"
          "pushq %%rsi\n"
          "movq %%rax, %%rdi\n"
          "testq %%rax, %%rax\n"
          "jz __syscall_ret\n"
          "decl %%gs:%c0\n"
          "jmp __syscall_ret"
          :
          : "i"(offsetof(struct cup_thread, borrowed)), "i"(SYS_vfork));
}

#include "jump.h"
#include <signal.h>

struct jump *__cup_prepare_jump(void *buffer, int save_signal_mask) {
  struct jump *jump = checked(buffer, sizeof *jump, CUP_WRITE);
  __cup_save_place(&jump->place);
  jump->has_signal_mask = save_signal_mask;
  if (save_signal_mask)
    RAW(SYS_rt_sigprocmask, SIG_BLOCK, 0, &jump->signal_mask, sizeof jump->signal_mask);
  return jump;
}

__asm__(".text\n"
        ".irp name, setjmp, _setjmp, __setjmp, sigsetjmp, __sigsetjmp\n"
        "  .globl \\name\n"
        "  .type \\name, @function\n"
        ".endr\n"
        "setjmp: _setjmp: __setjmp:\n"
        "  xorl %esi, %esi\n"
        "sigsetjmp: __sigsetjmp:\n"
        "  pushq %rbp\n"
        "  movq %rsp, %rbp\n"
        "  call __cup_prepare_jump\n"
        "  popq %rbp\n"
        "  movq (%rsp), %rcx\n"
        "  leaq 8(%rsp), %rdx\n"
        ".irp register, rbx, rbp, r12, r13, r14, r15, rdx, rcx\n"
        "  movq %\\register, (%rax)\n"
        "  addq $8, %rax\n"
        ".endr\n"
        "  xorl %eax, %eax\n"
        "  ret\n");

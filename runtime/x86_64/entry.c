// The program's entry point. It passes the kernel's initial stack to __cup_start in core/start.c.
#include "core/tracking.h"

__asm__(".text\n"
        ".globl _start\n"
        ".type _start, @function\n"
        "_start:\n"
        "  xorl %ebp, %ebp\n"
        "  movq %rsp, %rbx\n"
        "  andq $-16, %rsp\n"
#if CUP_TRACKS_UNINITIALIZED
        "  call __cup_begin_tracking\n"
#endif
        "  movq %rbx, %rdi\n"
        "  call __cup_start\n"
        ".size _start, . - _start\n");

// The trap stub, which trap.h describes.
// If wild arithmetic has made the pointer a readable address, hlt faults instead.
__asm__(".text\n"
        ".globl __cup_trap, __cup_trap_end\n"
        ".type __cup_trap, @function\n"
        "__cup_trap:\n"
        "  .cfi_startproc\n"
        "  pushq %rbp\n"
        "  .cfi_def_cfa_offset 16\n"
        "  .cfi_offset %rbp, -16\n"
        "  movq %rsp, %rbp\n"
        "  movb (%rdi), %al\n"
        "  hlt\n"
        "  .cfi_endproc\n"
        "__cup_trap_end:\n"
        ".size __cup_trap, . - __cup_trap\n");

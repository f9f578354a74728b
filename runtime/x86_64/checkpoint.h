// Leaves a stack for another one, and comes back to it any number of times.
#pragma once
#include <stddef.h>
#include <stdint.h>

struct checkpoint {
  _Alignas(16) uint8_t floating_point[512];
  uint64_t stack_pointer; // the registers that a call must preserve lie there
};

// Calls `function`, which must not return, on the stack that ends at `top`.
static __attribute__((naked, unused)) _Noreturn void call_on_stack(void (*function)(void),
                                                                   void *top) {
  __asm__("movq %rsi, %rsp\n"
          "xorl %ebp, %ebp\n"
          "call *%rdi");
}

// Does the same, and returns whenever resume_at is called while the first stack is as it is now.
static __attribute__((naked, unused)) void set_checkpoint(void (*function)(void), void *top,
                                                          struct checkpoint *checkpoint) {
  __asm__(".irp register, rbp, rbx, r12, r13, r14, r15\n"
          "pushq %\\register\n"
          ".endr\n"
          "fxsave64 (%rdx)\n"
          "movq %rsp, 512(%rdx)\n"
          "movq %rsi, %rsp\n"
          "xorl %ebp, %ebp\n"
          "call *%rdi");
}

static __attribute__((naked, unused)) _Noreturn void
resume_at(const struct checkpoint *checkpoint) {
  __asm__("fxrstor64 (%rdi)\n"
          "movq 512(%rdi), %rsp\n"
          ".irp register, r15, r14, r13, r12, rbx, rbp\n"
          "popq %\\register\n"
          ".endr\n"
          "ret");
}

// A program may define its own memcpy, whose edges would count as the input's.
static inline void copy_bytes(void *to, const void *from, size_t size) {
  __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
}

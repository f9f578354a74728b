// The registers that the kernel saved when it delivered a signal.
#pragma once
#include "registers.h"
#include <stdint.h>
#include <ucontext.h>

// Returns the position in `gregs` of a register that is numbered as in registers.h.
static inline int context_index(int number) {
  static const uint8_t indexes[REGISTERS] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP,
                                             REG_RSI, REG_RDI, REG_R8,  REG_R9,  REG_R10, REG_R11,
                                             REG_R12, REG_R13, REG_R14, REG_R15, REG_RIP};
  return indexes[number];
}

static inline uint64_t saved_register(const ucontext_t *context, int number) {
  return context->uc_mcontext.gregs[context_index(number)];
}

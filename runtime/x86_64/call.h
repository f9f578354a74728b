// Changes a signal's context so that the interrupted code seems to have called a function.
#pragma once
#include "x86_64/context.h"

// `function` runs when the handler returns, and must not return itself. Its return address lies
// one byte into the interrupted instruction, so that a stack trace names that instruction's line.
static inline void call_after_signal(ucontext_t *context, void (*function)(void)) {
  greg_t *registers = context->uc_mcontext.gregs;
  registers[REG_RSP] = (registers[REG_RSP] & -16) - 8;
  *(greg_t *)registers[REG_RSP] = registers[REG_RIP] + 1;
  registers[REG_RIP] = (greg_t)function;
}

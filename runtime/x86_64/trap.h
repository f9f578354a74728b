// A failed check ends in the trap, a stub with its own frame that dereferences the enriched
// pointer. At the fault its arguments are still in their registers, where the handler and triage
// read them: rdi, rsi, rdx, rcx, r8 and r9, in that order.
#pragma once
#include "fault/report.h"
#include "x86_64/context.h"

_Noreturn void __cup_trap(uint64_t pointer, uint64_t root, uint64_t size, uint64_t reason,
                          uint64_t detail, uint64_t detail_size);

// `context` must be that of a fault inside the trap.
static inline struct violation trap_arguments(const ucontext_t *context) {
  const greg_t *registers = context->uc_mcontext.gregs;
  return (struct violation){registers[REG_RDI],           registers[REG_RSI], registers[REG_RDX],
                            (uint32_t)registers[REG_RCX], registers[REG_R8],  registers[REG_R9]};
}

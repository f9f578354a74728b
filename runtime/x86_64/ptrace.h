// The registers of a thread that ptrace has stopped.
#pragma once
#include "modules.h"
#include "registers.h"
#include <stddef.h>
#include <stdint.h>
#include <sys/ptrace.h>
#include <sys/types.h>
#include <sys/user.h>

// The registers read as zero if the thread is gone.
static inline void read_registers(pid_t thread, uint64_t registers[REGISTERS]) {
  struct user_regs_struct r = {0};
  ptrace(PTRACE_GETREGS, thread, 0, &r);
  const uint64_t values[REGISTERS] = {r.rax, r.rcx, r.rdx, r.rbx, r.rsp, r.rbp, r.rsi, r.rdi, r.r8,
                                      r.r9,  r.r10, r.r11, r.r12, r.r13, r.r14, r.r15, r.rip};
  for (int i = 0; i < REGISTERS; i++) registers[i] = values[i];
}

// A thread stops just after the breakpoint that it ran. Returns 0 if the thread is gone.
static inline int read_breakpoint_address(pid_t thread, uint64_t *address) {
  struct user_regs_struct registers;
  if (ptrace(PTRACE_GETREGS, thread, 0, &registers)) return 0;
  *address = registers.rip - 1;
  return 1;
}

// Returns whether the breakpoint that the thread ran is announce_module's.
static inline int read_module_announcement(pid_t thread, uint64_t *begin, uint64_t *end) {
  struct user_regs_struct registers;
  if (ptrace(PTRACE_GETREGS, thread, 0, &registers)) return 0;
  *begin = registers.rdi;
  *end = registers.rsi;
  return registers.rax == MODULE_ANNOUNCEMENT;
}

// Puts back the byte that the breakpoint replaced, and moves the thread back to that instruction.
static inline void undo_breakpoint(pid_t thread, uint64_t address, uint8_t original) {
  long word = ptrace(PTRACE_PEEKTEXT, thread, address, 0);
  ptrace(PTRACE_POKETEXT, thread, address, (word & ~0xffL) | original);
  ptrace(PTRACE_POKEUSER, thread, offsetof(struct user, regs.rip), address);
}

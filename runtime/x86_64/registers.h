// The registers that a crash log records. Code outside this folder names them only by their roles.
#pragma once

// The general registers are in the order of their numbers in machine code.
enum {
  RAX,
  RCX,
  RDX,
  RBX,
  RSP,
  RBP,
  RSI,
  RDI,
  R8,
  R9,
  R10,
  R11,
  R12,
  R13,
  R14,
  R15,
  RIP,
  REGISTERS
};

enum {
  STACK_POINTER = RSP,
  FRAME_POINTER = RBP,
  PROGRAM_COUNTER = RIP,
  GENERAL_REGISTERS = RIP, // their number; they come first
};

static inline const char *register_name(int number) {
  static const char names[REGISTERS][4] = {"rax", "rcx", "rdx", "rbx", "rsp", "rbp",
                                           "rsi", "rdi", "r8",  "r9",  "r10", "r11",
                                           "r12", "r13", "r14", "r15", "rip"};
  return names[number];
}

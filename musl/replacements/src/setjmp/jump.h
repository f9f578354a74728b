#pragma once
#include "core/check.h"
#include "core/fibers.h"

// The start of a jmp_buf.
struct jump {
  uint64_t registers[8]; // rbx, rbp, r12 to r15, rsp, rip
  struct stack_place place;
  uint64_t has_signal_mask, signal_mask;
};

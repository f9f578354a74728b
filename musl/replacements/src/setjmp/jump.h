#pragma once
#include "core/check.h"
#include "core/stack.h"

// The start of a jmp_buf.
struct jump {
  uint64_t registers[8]; // rbx, rbp, r12 to r15, rsp, rip
  struct cup_entry *mark;
  uint64_t has_signal_mask, signal_mask;
};

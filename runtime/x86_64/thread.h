// The runtime finds each thread's record through %gs, which libc leaves unused.
#pragma once
#include "core/system.h"

// A pointer with this qualifier is an offset from the address given to set_thread_base.
#define THREAD_RELATIVE __seg_gs

static inline void set_thread_base(void *base) {
  enum { SET_GS = 0x1001 };
  if (failed(RAW(SYS_arch_prctl, SET_GS, base)))
    __cup_give_up("this kernel or sandbox refuses arch_prctl(ARCH_SET_GS), which CUP needs");
}

// An instruction of uninstrumented code that is being run out of line; see x86_64/step.c.
struct step {
  uint8_t *code;
  uint64_t resume_at; // 0 when no step is under way
  uint64_t signal_mask;
  uint64_t added[8]; // to each of the first eight registers
};

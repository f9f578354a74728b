// The instructions that the dynamic linker's support needs.
#pragma once
#include <stdint.h>

// A breakpoint with this value in rax tells the tracer of a new module, from rdi up to rsi.
#define MODULE_ANNOUNCEMENT 0x656c75646f6d5043ULL

static inline void announce_module(uint64_t begin, uint64_t end) {
  __asm__ volatile("int3" : : "a"(MODULE_ANNOUNCEMENT), "D"(begin), "S"(end) : "memory");
}

// By module ID, where the calling thread has that module's thread-locals.
static inline const uint64_t *thread_vector(void) {
  const uint64_t *vector;
  __asm__ volatile("movq %%fs:8, %0" : "=r"(vector));
  return vector;
}

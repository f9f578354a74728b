#pragma once
#include <stddef.h>
#include <stdint.h>

// Code that runs within this distance of the end of its thread's stack is taken to be on it.
#define NEAR_STACK_END (8UL << 20)

int __cup_is_readable(uint64_t address);

// Follows frame pointers, storing return addresses, and returns their number. Safe on any value.
size_t __cup_walk_frames(uint64_t frame, uint64_t *addresses, size_t capacity);

// The same for a stack that people will read. Beneath a signal handler it gives the interrupted
// instruction, plus 1 as if that were a call.
size_t __cup_walk_through_signals(uint64_t frame, uint64_t *addresses, size_t capacity);

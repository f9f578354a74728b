#pragma once
#include <stdint.h>

// Returns the pointer from which cup_narrow made this live pointer, or 0.
uint64_t __cup_parent_of(uint64_t pointer);

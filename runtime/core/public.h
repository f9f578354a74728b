#pragma once
#include <stdint.h>

// What cup_narrow made this live pointer from, or 0.
uint64_t __cup_parent_of(uint64_t pointer);
